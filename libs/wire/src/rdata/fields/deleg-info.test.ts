import { expect, it } from 'vitest';
import { bytes } from '../../../test/samples.ts';
import { DELEG, Name, RRType, formatRdata, formatRecord, parseRdata, parseZone } from '../../index.ts';

const parse = (text) => parseRdata(RRType.DELEG, text, Name.parse('origin.'));
const MANDATORY = '0000 0002 0001 0001 0008 c0000201 c0000202';
const NAMES = '0003 0022 034e5332 074558414d504c45 034e4554 00 036e7333 076578616d706c65 036f7267 00';

it.each([
  ['mandatory=server-ipv4 server-ipv4=192.0.2.1,192.0.2.2', MANDATORY],
  ['key0=\\000\\001 key1=\\192\\000\\002\\001\\192\\000\\002\\002', MANDATORY],
  [
    'server-ipv6="2001:db8::1,2001:db8::53:1"',
    '0002 0020 20010db8000000000000000000000001 20010db8000000000000000000530001',
  ],
  ['server-name=NS2.EXAMPLE.NET.,ns3.example.org.', NAMES],
  ['server-name="NS2.EXAMPLE.NET.,ns3.example.org."', NAMES],
  ['include-delegparam=param.example.net.', '0004 0013 05706172616d 076578616d706c65 036e6574 00'],
])('encodes the test vector %s', (text, hex) => {
  expect(parse(text)).toEqual(bytes(hex));
  expect(formatRdata(RRType.DELEG, bytes(hex))).not.toContain('\\#');
});

it('reads relative names, and escapes that are written once or twice', () => {
  for (const odd of ['abc\\027def\\,ghi', 'abc\\\\\\\\027def\\\\,ghi']) {
    const rdata = parse(`server-name=simple,${odd}.example.`);
    const labels = DELEG.decode(rdata).info.serverName.map((name) => name.labels());
    expect(labels).toEqual([
      ['simple', 'origin'],
      ['abc\x1bdef,ghi', 'example'],
    ]);
    expect(formatRdata(RRType.DELEG, rdata)).toMatch(/^server-name=/);
  }
});

it('reads the useless records of A.7, and refuses those that no zone file may hold', () => {
  expect(DELEG.decode(parse('\\# 0'))).toEqual({ info: {} });
  expect(DELEG.decode(parse('mandatory=key65534'))).toEqual({ info: { mandatory: [65534] } });
  expect(() => parse('mandatory')).toThrow('needs a value');
  expect(() => parse('invalid')).toThrow('not a known key');
  expect(() => DELEG.decode(bytes('0003 0000'))).toThrow('server-name');
});

it('takes a DELEG that begins with a number for the SVCB form', () => {
  const records = parseZone('a. 1 DELEG 1 ns.b. ( ipv4hint=192.0.2.1 )\na. 1 DELEG server-name=ns.b.');
  expect(records.map(({ type }) => type)).toEqual([65432, 61440]);
  expect(records[0].rdata).toEqual(bytes('0001 026e73016200 0004 0004 c0000201'));
  expect(parseZone(records.map(formatRecord).join('\n'))).toEqual(records);
});
