import dnsPacket from 'dns-packet';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { message, mutated } from '../test/arbitraries.ts';
import { SEED, bytes } from '../test/samples.ts';
import {
  Ede,
  Flag,
  Name,
  RRType,
  Rcode,
  WireError,
  canonicalRdata,
  createMessage,
  decodeMessage,
  edeName,
  encodeMessage,
  extendedErrorOption,
  extendedErrors,
  formatMessage,
  formatRecord,
  parseZone,
} from './index.ts';

const EDNS = { udpSize: 1232, version: 0, flags: 0, options: [] };
const OPT = '00 0029 04d0 00000000 0000';

const word = (value) => value.toString(16).padStart(4, '0');
const packet = (counts, body) => bytes(`0000 0000 ${counts.map(word).join('')} ${body}`);
const records = (text) => parseZone(text, { defaultTtl: 60 });
const lines = (section) => section.map((record) => formatRecord(record).replace(/\s+/g, ' '));

describe('compression', () => {
  it('points to the longest known suffix (RFC 1035 §4.1.4)', () => {
    const questions = ['F.ISI.ARPA', 'FOO.F.ISI.ARPA', 'ARPA', '.'].map((text) => ({
      name: Name.parse(text),
      type: 1,
      class: 1,
    }));
    const body = '0146 03495349 0441525041 00 00010001  03464f4f c00c 00010001  c012 00010001  00 00010001';
    expect(encodeMessage(createMessage({ questions }))).toEqual(packet([4, 0, 0, 0], body));
  });

  it('compresses RDATA only in the types of RFC 1035 (RFC 3597 §4)', () => {
    const answer = records('a. MX 1 a.\na. KX 1 a.');
    const body = '016100 000f 0001 0000003c 0004 0001c00c  c00c 0024 0001 0000003c 0005 0001016100';
    expect(encodeMessage(createMessage({ answer }))).toEqual(packet([0, 2, 0, 0], body));
  });

  it('expands names in older types, and leaves the octets of unknown ones alone', () => {
    const body = '016100 0021 0001 0000003c 0008 000100020003c00c  c00c ff00 0001 0000003c 0002 c00c';
    expect(lines(decodeMessage(packet([0, 2, 0, 0], body)).answer)).toEqual([
      'a. 60 IN SRV 1 2 3 a.',
      'a. 60 IN TYPE65280 \\# 2 C00C',
    ]);
  });

  it('keeps the rest of the RDATA exact when it expands a name', () => {
    const [nsec] = decodeMessage(packet([0, 1, 0, 0], '014100 002f 0001 0000003c 0006 c00c 00024000')).answer;
    expect(nsec.rdata).toEqual(bytes('014100 00024000'));
  });

  it('never points beyond the 14 bits of a pointer', () => {
    const answer = records(`. NULL \\# 16400 ${'00'.repeat(16400)}\nlate.example. NS late.example.`);
    expect(decodeMessage(encodeMessage(createMessage({ answer }))).answer).toEqual(answer);
  });

  it('reads a name once, however many pointers lead to it', () => {
    // Each of 127 questions adds a label to the one before, and 10,000 more point to the last.
    const chain = Array.from(
      { length: 126 },
      (_, index) => `0161 ${word(0xc000 + (index ? 11 + 8 * index : 12))} 00010001`,
    );
    const repeats = `${word(0xc000 + 11 + 8 * 126)} 00010001`.repeat(10_000);
    const { questions } = decodeMessage(
      packet([10_127, 0, 0, 0], `016100 00010001 ${chain.join('')} ${repeats}`),
    );
    expect(questions.at(-1).name.labelCount).toBe(127);
    expect(new Set(questions.slice(127).map(({ name }) => name)).size).toBe(1);
  });

  it('reads names that end in one long name, up to the longest that is allowed', () => {
    const label = (length) => `${word(length).slice(2)}${'61'.repeat(length)}`;
    const long = `${label(63).repeat(3)}00 00010001`;
    const below = (length) => `${label(length)}c00c 00010001`;
    const { questions } = decodeMessage(packet([4, 0, 0, 0], long + below(1) + below(2) + below(61)));
    const origin = `${'a'.repeat(63)}.`.repeat(3);
    expect(questions.map(({ name }) => name.toString())).toEqual(
      ['', 'a.', 'aa.', `${'a'.repeat(61)}.`].map((prefix) => prefix + origin),
    );
    expect(() => decodeMessage(packet([3, 0, 0, 0], long + below(1) + below(62)))).toThrow(
      'longer than 255 octets',
    );
  });

  it('refuses a long chain of pointers to pointers', () => {
    const chain = Array.from({ length: 8000 }, (_, index) => word(0xc000 + (index ? 21 + 2 * index : 12)));
    const body = `00 000a 0001 00000000 ${word(16_000)} ${chain.join('')} ${word(0xc000 + 16_021)} 000a 0001 00000000 0000`;
    expect(() => decodeMessage(packet([0, 2, 0, 0], body))).toThrow('too many compression pointers');
  });
});

describe('a malformed message', () => {
  it.each([
    [[1, 0, 0, 0], 'c00c 00010001', 'question 1 of 1: compression pointer does not lead backwards'],
    [[1, 0, 0, 0], '0161 c00c 00010001', 'does not lead backwards'],
    [[1, 0, 0, 0], '4161 00 00010001', 'label has a reserved type'],
    [[1, 0, 0, 0], `${'0161'.repeat(128)} 00 00010001`, 'name is longer than 255 octets'],
    [[2, 0, 0, 0], `${'0161'.repeat(127)} 00 00010001 0161c00c 00010001`, 'question 2 of 2: name is longer'],
    [[0, 65535, 0, 0], '', 'answer record 1 of 65535: data ends early'],
    [[0, 1, 0, 0], '00 0001 0001 00000000 0005 c0000201', 'data ends early'],
    [[0, 0, 1, 0], '00 0002 0001 00000000 0002 0161 00', 'authority record 1 of 1: NS host: data ends early'],
    [[0, 1, 0, 0], '00 0005 0001 00000000 0002 0000', '1 stray octet follows the CNAME RDATA'],
    [[0, 1, 0, 0], '00 002f 0001 00000000 0007 00 010140 000140', 'bitmap windows are out of order'],
    [[0, 0, 0, 0], 'abcd', '2 stray octets follow the message'],
    [[0, 1, 0, 0], OPT, 'OPT is outside the additional section'],
    [[0, 0, 0, 2], OPT + OPT, 'more than one OPT'],
    [[0, 0, 0, 1], `0161${OPT}`, 'OPT is not owned by the root'],
    [[0, 0, 0, 1], '00 0029 04d0 00000000 0005 000a000800', 'EDNS option 1: data ends early'],
  ])('is refused with its cause: %j %s', (counts, body, cause) => {
    expect(() => decodeMessage(packet(counts, body))).toThrow(WireError);
    expect(() => decodeMessage(packet(counts, body))).toThrow(cause);
  });

  it('may have trailing octets if the caller allows them', () => {
    expect(decodeMessage(packet([0, 0, 0, 0], 'abcd'), { allowTrailingBytes: true })).toEqual(
      createMessage({}),
    );
  });

  it('throws only WireError, and what it lets through can be printed, signed and sent on', () => {
    const property = fc.property(mutated(message.map(encodeMessage)), (input) => {
      let decoded;
      try {
        decoded = decodeMessage(input);
      } catch (error) {
        expect(error).toBeInstanceOf(WireError);
        return;
      }
      expect(formatMessage(decoded)).toMatch(/^[ -~\t\n]+$/);
      for (const { type, rdata } of decoded.answer.filter((record) => record.class === 1))
        expect(canonicalRdata(type, rdata)).toHaveLength(rdata.length);
      expect(decodeMessage(encodeMessage(decoded))).toEqual(decoded);
    });
    fc.assert(property, { seed: SEED, numRuns: 2000 });
  });
});

describe('encoding', () => {
  it('round-trips any message', () => {
    const property = fc.property(message, (original) => {
      expect(decodeMessage(encodeMessage(original))).toEqual(original);
    });
    fc.assert(property, { seed: SEED, numRuns: 500 });
  });

  it('splits an extended rcode between header and OPT (RFC 6891 §6.1.3)', () => {
    const encoded = encodeMessage(createMessage({ rcode: Rcode.BADCOOKIE, edns: EDNS }));
    expect(encoded).toEqual(bytes('0000 0007 0000 0000 0000 0001 00 0029 04d0 01000000 0000'));
  });

  it('keeps TSIG last (RFC 8945 §5.1)', () => {
    const additional = records('key. 0 ANY TSIG hmac-sha256. 1 300 0 1 BADKEY 0');
    const types = dnsPacket.decode(encodeMessage(createMessage({ additional, edns: EDNS }))).additionals;
    expect(types.map(({ type }) => type)).toEqual(['OPT', 'TSIG']);
  });

  it('carries the empty RDATA with which an UPDATE names an RRset (RFC 2136 §2.5.2)', () => {
    const encoded = packet([0, 0, 1, 0], '016100 000f 00ff 00000000 0000');
    expect(encodeMessage(decodeMessage(encoded))).toEqual(encoded);
  });

  it.each([
    [{ id: 65536 }, 'ID 65536 does not fit in 16 bits'],
    [{ opcode: -1 }, 'opcode -1 does not fit'],
    [{ rcode: 16 }, 'rcode 16 does not fit without EDNS'],
    [{ edns: { ...EDNS, version: 256 } }, 'EDNS version 256'],
    [{ answer: records('a. NS \\# 2 c00c') }, 'answer record 1 of 1: NS host: name is compressed outside'],
    [{ answer: records(`a. TXT ${'x'.repeat(255)}\n`.repeat(250)) }, 'longer than 65535 octets'],
  ])('refuses what does not fit (%#)', (fields, cause) => {
    expect(() => encodeMessage(createMessage(fields))).toThrow(cause);
  });
});

describe('dns-packet', () => {
  const CASES = [
    ['A', '192.0.2.1', '192.0.2.1'],
    ['AAAA', '2001:db8::1', '2001:db8::1'],
    ['NS', 'ns.example.', 'ns.example'],
    ['MX', '10 mail.example.', { preference: 10, exchange: 'mail.example' }],
    ['TXT', '"a" "b c"', [Buffer.from('a'), Buffer.from('b c')]],
    ['SRV', '1 2 3 sip.example.', { priority: 1, weight: 2, port: 3, target: 'sip.example' }],
    ['CAA', '0 issue "ca.test"', { flags: 0, tag: 'issue', value: 'ca.test' }],
    ['NSEC', 'a.example. A RRSIG CAA', { nextDomain: 'a.example', rrtypes: ['A', 'RRSIG', 'CAA'] }],
    [
      'SOA',
      'ns.example. admin.example. 1 2 3 4 5',
      { mname: 'ns.example', rname: 'admin.example', serial: 1, refresh: 2, retry: 3, expire: 4, minimum: 5 },
    ],
  ];
  const text = CASES.map(([type, rdata]) => `example. 60 IN ${type} ${rdata}`);
  const answers = CASES.map(([type, , data]) => ({ name: 'example', ttl: 60, class: 'IN', type, data }));

  it('reads what we write', () => {
    const flags = Flag.QR | Flag.RA | Flag.CD;
    const encoded = encodeMessage(
      createMessage({ id: 7, flags, rcode: 3, answer: records(text.join('\n')) }),
    );
    const header = { id: 7, flag_qr: true, flag_ra: true, flag_cd: true, flag_ad: false, rcode: 'NXDOMAIN' };
    expect(dnsPacket.decode(encoded)).toMatchObject({ ...header, answers });
  });

  it('writes what we read', () => {
    const additionals = [{ name: '.', type: 'OPT', udpPayloadSize: 4096, flags: dnsPacket.DNSSEC_OK }];
    const questions = [{ name: 'example', type: 'MX' }];
    const decoded = decodeMessage(dnsPacket.encode({ type: 'response', questions, answers, additionals }));
    expect(lines(decoded.answer)).toEqual(text);
    expect(decoded).toMatchObject({ flags: Flag.QR, questions: [{ type: RRType.MX }], additional: [] });
    expect(decoded.edns).toEqual({ ...EDNS, udpSize: 4096, flags: 0x8000 });
  });
});

describe('Extended DNS Errors (RFC 8914 §2)', () => {
  it('are a code and UTF-8 text', () => {
    const option = extendedErrorOption({ code: Ede.SIGNATURE_EXPIRED, text: 'é' });
    expect(option).toEqual({ code: 15, data: bytes('0007 c3a9') });
    expect(edeName(7)).toBe('Signature Expired');
  });

  it('may end with a NUL, and are passed over if too short', () => {
    const options = ['00', '0006 6100'].map((hex) => ({ code: 15, data: bytes(hex) }));
    expect(extendedErrors({ ...EDNS, options })).toEqual([{ code: 6, text: 'a' }]);
  });
});
