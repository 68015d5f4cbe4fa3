import { createAuthority, exchange, runTool } from '@zonecut/lab';
import {
  EdnsFlag,
  Flag,
  NSEC,
  Opcode,
  OptionCode,
  RRType,
  Rcode,
  encodeMessage,
  findOption,
  parseAuthInfo,
} from '@zonecut/wire';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { TREE, outline, query, serve } from './authority.ts';

const DS = `DS 1 13 2 ${'ab'.repeat(32)}`;
const INFO = { 'ecs-supported': true, 'temp-site': 'Zürich' };

/** `example.` and `test.` are those of draft-ietf-deleg, appendix A. */
const ROOT = `
example DELEG server-ipv4=192.0.2.1 server-ipv6=2001:db8::1
example NS ns1.example.
example ${DS}
ns1.example A 192.0.2.1
test DELEG server-ipv6=3fff::33
a.test A 192.0.2.1
svcb DELEG 1 ns.svcb. ipv4hint=192.0.2.2
svcb NS ns.svcb.
svcb ${DS}
ns.svcb A 192.0.2.2
alone DELEG 0 config.example.
legacy NS ns1.example.
legacy ${DS}
hosted NS ns.elsewhere.
hosted DELEG server-name=ns.elsewhere.
hosted DELEG 1 ns.elsewhere.
hosted ${DS}
$GENERATE 1-12 crowded NS ns$.crowded.
$GENERATE 1-12 ns$.crowded AAAA 2001:db8::$
$GENERATE 1-12 sibling NS ns$.crowded.
$GENERATE 1-12 both NS ns$.crowded.
both DELEG 0 config.example.
`;

let server, ca;
const replyTo = async (line, edns?) => outline(await server.ask(line, edns));
const expectReply = async (line, expected) => expect(await replyTo(line)).toBe(expected);

beforeAll(async () => {
  ca = await createAuthority();
  const { certFile, keyFile } = await ca.issue({ names: ['ns.test'] });
  server = await serve(
    {
      '.': ROOT,
      'hosted.': `${TREE}\nloop CNAME pool\npool CNAME loop\nacross CNAME www.plain.test.\n$GENERATE 1-400 huge TXT $${'x'.repeat(200)}`,
      'plain.test.': { records: 'www A 192.0.2.1', sign: false },
    },
    {
      listen: ['udp', 'tcp', 'tls', 'https', 'quic'].map((protocol) => `${protocol}://127.0.0.1:0`),
      tls: { cert: certFile, key: keyFile },
      authinfo: INFO,
    },
  );
});

afterAll(async () => {
  await server?.stop();
  await ca?.stop();
});

describe('draft-ietf-deleg', () => {
  test.each([
    ['foo.example. MX', 'NOERROR | - | example. NS | ns1.example. A'],
    ['foo.example. MX DO', 'NOERROR | - | example. NS, example. DS+, example. NSEC+ | ns1.example. A'],
    ['foo.example. MX DE', 'NOERROR | - | example. DELEG | -'],
    ['example. NS DE', 'NOERROR | - | example. DELEG | -'],
    ['example. ANY DE', 'NOERROR | - | example. DELEG | -'],
    ['foo.example. MX DO DE', 'NOERROR | - | example. DELEG+, example. DS+, example. NSEC+ | -'],
    ['foo.test. MX DO DE', 'NOERROR | - | test. DELEG+, test. NSEC+ | -'],
  ])('DE chooses between DELEG and NS: %s', expectReply);

  test.each([
    ['foo.test. MX', 'NXDOMAIN AA EDE 34 | - | . SOA | -'],
    ['a.test. A DO', 'NXDOMAIN AA EDE 34 | - | . SOA+, test. NSEC+ | -'],
    ['test. MX DO', 'NOERROR AA EDE 34 | - | . SOA+, test. NSEC+ | -'],
  ])('without DE, a delegation that has no NS is denied: %s', expectReply);

  test.each([
    ['example. DELEG DO DE', 'NOERROR AA | example. DELEG+ | - | -'],
    ['legacy. DELEG DO DE', 'NOERROR AA | - | . SOA+, legacy. NSEC+ | -'],
    ['hosted. DELEG DO DE', 'NOERROR AA | hosted. DELEG+ | - | -'],
    ['example. DELEG', 'NOERROR | - | example. NS | ns1.example. A'],
    ['hosted. DELEG', 'NOERROR AA | - | hosted. SOA | -'],
    ['test. DELEG', 'NOERROR AA | test. DELEG | - | -'],
  ])('the type is answered like DS with DE, and as plain data without: %s', expectReply);

  test('DO and DE are copied, and no other EDNS flag', async () => {
    expect((await server.ask('. SOA', { flags: 0xffff })).edns.flags).toBe(EdnsFlag.DO | EdnsFlag.DE);
    expect((await server.ask('. SOA')).edns.flags).toBe(0);
  });

  test('the NSEC at a cut lists DELEG, and skips what the cut occludes', async () => {
    const { authority } = await server.ask('test. A DO DE');
    const { next, types } = NSEC.decode(authority.find(({ type }) => type === RRType.NSEC).rdata);
    expect([String(next), types]).toEqual(['.', [RRType.RRSIG, RRType.NSEC, RRType.DELEG]]);
  });
});

describe('draft-dnsop-deleg-00', () => {
  test.each([
    ['www.svcb. A DO', 'NOERROR | - | svcb. NS, svcb. DELEG_SVCB+, svcb. DS+, svcb. NSEC+ | ns.svcb. A'],
    ['www.svcb. A DE', 'NOERROR | - | svcb. NS, svcb. DELEG_SVCB | ns.svcb. A'],
    ['www.alone. A', 'NOERROR | - | alone. DELEG_SVCB | -'],
  ])('a referral has the signed DELEG beside any NS and DS: %s', expectReply);

  test('a referral without DELEG proves that there is none', () =>
    expectReply('www.legacy. A DO', 'NOERROR | - | legacy. NS, legacy. DS+, legacy. NSEC+ | ns1.example. A'));

  test.each([
    ['svcb. DELEG_SVCB DO', 'NOERROR AA | svcb. DELEG_SVCB+ | - | -'],
    ['hosted. DELEG_SVCB', 'NOERROR AA | hosted. DELEG_SVCB | - | -'],
  ])('the parent answers a query for the type: %s', expectReply);

  test('a child without its parent says that it has no DELEG', () =>
    expectReply('plain.test. DELEG_SVCB', 'NOERROR AA | - | plain.test. SOA | -'));

  test('a DELEG referral is truncated if any glue does not fit', async () => {
    expect(await replyTo('both. A', null)).toBe('NOERROR TC | - | - | -');
  });
});

describe('draft-pp-dnsop-authinfo-00', () => {
  test.each([
    'hosted.',
    'www.hosted.',
    'empty.hosted.',
    'any.wild.hosted.',
    'plain.test.',
    'nothing.plain.test.',
  ])('AUTHINFO is one record with the configured object: %s', async (name) => {
    const { answer, flags } = await server.ask(`${name} TYPE65281`);
    expect(answer.map(({ rdata }) => parseAuthInfo(rdata))).toEqual([INFO]);
    expect(flags & Flag.AA).toBe(Flag.AA);
  });

  test('AUTHINFO is signed, and NSEC does not deny it', async () => {
    await expectReply('www.hosted. TYPE65281 DO', 'NOERROR AA | www.hosted. TYPE65281+ | - | -');
    const [nsec] = (await server.ask('www.hosted. NSEC')).answer;
    expect(NSEC.decode(nsec.rdata).types).toContain(65281);
  });

  test('a server that declares ecs-supported echoes the subnet with no scope', async () => {
    const withSubnet = (hex) =>
      server.ask('. SOA', { options: [{ code: OptionCode.CLIENT_SUBNET, data: Buffer.from(hex, 'hex') }] });
    const { edns } = await withSubnet('00011700c00002');
    expect(Buffer.from(findOption(edns, OptionCode.CLIENT_SUBNET)).toString('hex')).toBe('00011700c00002');
    for (const bad of ['00011700c00003', '00031800c00002', '00011800c000', ''])
      expect((await withSubnet(bad)).rcode).toBe(Rcode.FORMERR);
  });
});

describe('several zones', () => {
  test.each([
    ['hosted. DS DO', 'NOERROR AA | hosted. DS+ | - | -'],
    ['hosted. NS', 'NOERROR AA | hosted. NS | - | -'],
    ['. DS', 'NOERROR AA | - | . SOA | -'],
    ['across.hosted. A', 'NOERROR AA | across.hosted. CNAME, www.plain.test. A | - | -'],
    ['tochild.hosted. A', 'NOERROR AA | tochild.hosted. CNAME | insecure.hosted. NS | ns.insecure.hosted. A'],
    ['loop.hosted. A', 'NOERROR AA | loop.hosted. CNAME, pool.hosted. CNAME | - | -'],
  ])('each name is answered from the zone that holds it: %s', expectReply);
});

describe('messages', () => {
  test('ANY gets one RRset', () => expectReply('www.hosted. ANY DO', 'NOERROR AA | www.hosted. A+ | - | -'));

  test("a child's own glue truncates a referral, and a sibling's does not", async () => {
    expect(await replyTo('crowded. A', null)).toBe('NOERROR TC | - | - | -');
    expect(await replyTo('sibling. A', null)).toMatch(/^NOERROR \| - \| sibling\. NS \| ns1\.crowded\. AAAA/);
    expect((await server.ask('crowded. A')).additional).toHaveLength(12);
  });

  test('an RRset that no message can hold is truncated even over TCP', async () => {
    const reply = await exchange(server.tcp, query('huge.hosted. TXT'), { transport: 'tcp' });
    expect(outline(reply)).toBe('NOERROR AA TC | - | - | -');
  });

  test.each([
    ['an unknown opcode', { opcode: 15, questions: [] }, Rcode.NOTIMP],
    ['an update', { opcode: Opcode.UPDATE }, Rcode.NOTIMP],
    ['no question', { questions: [] }, Rcode.FORMERR],
    ['EDNS version 1', query('. SOA', { version: 1 }), Rcode.BADVERS],
    ['an unknown option', query('. SOA', { options: [{ code: 100, data: Buffer.of() }] }), Rcode.NOERROR],
    ['an unknown type', query('. TYPE1000'), Rcode.NOERROR],
    ['a transfer', query('. AXFR'), Rcode.REFUSED],
    ['Z and AD set', { flags: Flag.Z | Flag.AD }, Rcode.NOERROR],
  ])('a query with %s is answered as RFC 8906 says', async (_what, fields, rcode) => {
    const reply = await exchange(server.udp, { ...query('. SOA'), ...fields, id: 7 });
    expect(reply).toMatchObject({ id: 7, rcode, edns: { version: 0 } });
    expect(reply.flags & (Flag.Z | Flag.AD | Flag.RA)).toBe(0);
    expect(findOption(reply.edns, 100)).toBeUndefined();
  });

  test('a query that is cut short gets FORMERR', async () => {
    expect((await exchange(server.udp, encodeMessage(query('. SOA')).subarray(0, 14))).rcode).toBe(
      Rcode.FORMERR,
    );
  });

  test.each(['tcp', 'tls', 'https', 'quic'])('kdig is answered over %s', async (protocol) => {
    const secure = protocol === 'tcp' ? [] : [`+tls-ca=${ca.caFile}`, '+tls-hostname=ns.test', '+padding'];
    const target = ['@127.0.0.1', '-p', String(server[protocol].port), '+timeout=30'];
    const text = await runTool('kdig', [...target, 'www.hosted.', ...secure, `+${protocol}`]);
    expect(text).toContain('192.0.2.1');
    if (protocol !== 'tcp') expect(text).toContain('Received 468 B');
  });
});
