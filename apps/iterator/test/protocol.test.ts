import { DS, findOption, Flag, OptionCode, parseZone, Rcode, RRType } from '@zonecut/wire';
import { dig, duringTest, startScripted } from '@zonecut/lab';
import { describe, expect, test } from 'vitest';
import { NOTHING_ASIDE, pass, records, scene, times } from './scene.ts';

const WWW = 'www A 192.0.2.1';
const FOUND = { rcode: 'NOERROR', answer: ['192.0.2.1'] };
const watched = (spec = {}) => ({ servers: [{ script: pass }], ...spec });

describe('QNAME minimisation (RFC 9156)', () => {
  const zones = { '.': watched(), 'tld.': watched(), 'example.tld.': watched({ records: '*.b TXT hello' }) };

  test('each zone hears one label more than its own, and the referrals supply the DS records', async () => {
    const { resolve, asked } = await scene(zones, { iterator: NOTHING_ASIDE });
    expect(await resolve('a.b.example.tld.', 'TXT')).toMatchObject({ answer: ['"hello"'], ad: true });
    expect(asked('.')).toEqual(['. NS', 'tld. A', '. DNSKEY']);
    expect(asked('tld.')).toEqual(['example.tld. A', 'tld. DNSKEY']);
    expect(asked('example.tld.')).toEqual([
      'b.example.tld. A',
      'a.b.example.tld. TXT',
      'example.tld. DNSKEY',
    ]);
  });

  test('a name of 100 labels takes at most ten steps (§2.3)', async () => {
    const { resolve, asked } = await scene(zones, { iterator: NOTHING_ASIDE });
    expect(await resolve(`${'a.'.repeat(100)}b.example.tld.`, 'TXT')).toMatchObject({ answer: ['"hello"'] });
    expect(
      asked('example.tld.').filter((question) => !question.endsWith('DNSKEY')).length,
    ).toBeLessThanOrEqual(10);
  });

  test('can be turned off', async () => {
    const { resolve, asked } = await scene(zones, { iterator: { qnameMinimization: false } });
    await resolve('a.b.example.tld.', 'TXT');
    expect(asked('.')).toContain('a.b.example.tld. TXT');
  });
});

describe('priming (RFC 8109)', () => {
  test("the root's own list of servers replaces the hints", async () => {
    const successor = await duringTest(
      startScripted(({ reply }) => reply({ answer: records('example. A 192.0.2.1') })),
    );
    const script = ({ reply }) =>
      reply({ answer: records('. NS new.root.'), additional: records(`new.root. A ${successor.ipv4}`) });
    const { resolve, asked } = await scene(
      { '.': { servers: [{ script }] } },
      { iterator: { trustAnchors: [], ...NOTHING_ASIDE } },
    );
    expect(await resolve('example.')).toMatchObject(FOUND);
    expect(asked('.')).toEqual(['. NS']);
  });

  test('the hints serve when the root will not give its list', async () => {
    const script = ({ question, forward, reply }) =>
      question.type === RRType.NS ? reply({ rcode: Rcode.REFUSED }) : forward();
    const { resolve } = await scene({ '.': { servers: [{ script }] }, 'example.': { records: WWW } });
    expect(await resolve('www.example.')).toMatchObject({ ...FOUND, ad: true });
  });
});

test('DS is asked of the parent, also when one server has the grandparent and the child (RFC 4035 §4.2)', async () => {
  const both = { software: 'nsd', name: 'ns.tld.' };
  const { resolve } = await scene(
    { 'tld.': { servers: [both] }, 'parent.tld.': {}, 'child.parent.tld.': { servers: [both] } },
    { iterator: { qnameMinimization: false } },
  );
  expect(await resolve('child.parent.tld.', 'DS')).toMatchObject({
    answer: [expect.stringMatching(/^\d+ 13 2 /)],
    ad: true,
  });
});

describe('cookies towards servers (RFC 7873 §5.3)', () => {
  const cookieOf = (message) => Buffer.from(findOption(message.edns, OptionCode.COOKIE) ?? []);
  const withCookie = (message, data) => ({
    ...message,
    edns: { ...message.edns, options: data ? [{ code: OptionCode.COOKIE, data }] : [] },
  });
  const SERVER_COOKIE = Buffer.alloc(16, 7);
  const issued = (query) => Buffer.concat([cookieOf(query).subarray(0, 8), SERVER_COOKIE]);
  const zone = (script) => ({
    'example.': { records: '* A 192.0.2.1', sign: false, servers: [{ software: 'bind', family: 4, script }] },
  });

  test("BIND's cookie is sent back to it, and another server gets another client cookie", async () => {
    const given = [];
    const script = async ({ forward }) => {
      const reply = await forward();
      given.push(cookieOf(reply).toString('hex'));
      return reply;
    };
    const { resolve, lab } = await scene({ '.': watched(), ...zone(script) });
    await resolve('a.example.');
    await resolve('b.example.');
    const sent = cookieOf(lab.zone('example.').server.queries.at(-1).query);
    expect(sent).toHaveLength(24);
    expect(given).toContain(sent.toString('hex'));
    expect(cookieOf(lab.zone('.').server.queries[0].query)).not.toEqual(sent.subarray(0, 8));
  });

  test('BADCOOKIE leads to a retry with the new cookie', async () => {
    const script = async ({ query, forward, reply }) =>
      withCookie(
        cookieOf(query).equals(issued(query))
          ? await forward(withCookie(query))
          : reply({ rcode: Rcode.BADCOOKIE }),
        issued(query),
      );
    const { resolve } = await scene(zone(script));
    expect(await resolve('a.example.')).toMatchObject(FOUND);
  });

  test('endless BADCOOKIE leads to TCP', async () => {
    const script = ({ query, transport, forward, reply }) =>
      transport === 'tcp' ? forward() : withCookie(reply({ rcode: Rcode.BADCOOKIE }), issued(query));
    const { resolve } = await scene(zone(script));
    expect(await resolve('a.example.')).toMatchObject(FOUND);
  });

  test.for([
    ['the wrong cookie', Buffer.alloc(24, 1)],
    ['no cookie, from a server that has given one', undefined],
  ])('a reply with %s is not believed', async ([, forgedCookie]) => {
    let isAttacked = false;
    const script = async ({ query, question, transport, forward, reply }) => {
      const real = withCookie(await forward(withCookie(query)), issued(query));
      const forged = withCookie(reply({ answer: records(`${question.name} A 192.0.2.66`) }), forgedCookie);
      return isAttacked && transport === 'udp' ? [forged, real] : real;
    };
    const { resolve } = await scene(zone(script));
    await resolve('a.example.');
    isAttacked = true;
    expect(await resolve('b.example.')).toMatchObject(FOUND);
  });
});

test('ANY gets one RRset, validated (RFC 8482 §4.1)', async () => {
  const everything = async ({ query, question, forward }) => {
    if (question.type !== RRType.ANY) return forward();
    const types = [RRType.A, RRType.TXT, RRType.MX];
    const replies = await Promise.all(
      types.map((type) => forward({ ...query, questions: [{ ...question, type }] })),
    );
    return { ...replies[0], questions: [question], answer: replies.flatMap(({ answer }) => answer) };
  };
  const { resolve } = await scene({
    'example.': { records: `${WWW}\nwww TXT hello\nwww MX 0 .`, servers: [{ script: everything }] },
  });
  expect(await resolve('www.example.', 'ANY')).toMatchObject({ ...FOUND, ad: true });
});

test('a DNAME that would make too long a name gives YXDOMAIN (RFC 6672 §2.2)', async () => {
  const label = 'x'.repeat(60);
  const { resolve } = await scene({
    'example.': { records: `d DNAME ${times(3, () => label).join('.')}.other.` },
  });
  expect(await resolve(`${label}.${label}.d.example.`)).toMatchObject({ rcode: 'YXDOMAIN' });
});

test('a query for RRSIG does not leave an unsigned copy of a DNAME in the cache', async () => {
  const { resolve } = await scene({ 'example.': { records: 'd DNAME t\nwww.t A 192.0.2.1' } });
  await resolve('www.d.example.', 'RRSIG');
  const { reply } = await resolve('www.d.example.', 'A', { dnssec: true, flags: Flag.RD | Flag.CD });
  expect(reply.answer.slice(0, 2).map(({ type }) => type)).toEqual([RRType.DNAME, RRType.RRSIG]);
});

describe('special-use zones (RFC 6761, RFC 6303)', () => {
  test('are answered without asking anybody', async () => {
    const { zonecut, upstreamQueries } = await scene({});
    const expected = [
      [['localhost'], 'NOERROR', ['localhost. A 127.0.0.1']],
      [['app.localhost', 'AAAA'], 'NOERROR', ['app.localhost. AAAA ::1']],
      [['localhost', 'MX'], 'NOERROR', []],
      [['-x', '127.0.0.1'], 'NOERROR', ['1.0.0.127.in-addr.arpa. PTR localhost.']],
      [['-x', '::1'], 'NOERROR', [`1${'.0'.repeat(31)}.ip6.arpa. PTR localhost.`]],
      [
        ['10.in-addr.arpa', 'SOA'],
        'NOERROR',
        ['10.in-addr.arpa. SOA 10.in-addr.arpa. nobody.invalid. 1 3600 1200 604800 10800'],
      ],
      ...['10.1.2.3', '172.31.0.1', '192.168.0.1', '100.64.0.1', 'fd00::1', 'fe80::1'].map((address) => [
        ['-x', address],
        'NXDOMAIN',
        [],
      ]),
      ...['a.test', 'invalid', 'a.onion', 'printer.local', 'a.home.arpa'].map((name) => [
        [name],
        'NXDOMAIN',
        [],
      ]),
    ];
    for (const [args, status, answer] of expected) {
      expect(await dig(zonecut, ...args), args.join(' ')).toMatchObject({
        status,
        answer,
        flags: ['qr', 'aa', 'rd', 'ra'],
      });
    }
    expect(await upstreamQueries()).toBe(0);
  });

  test('do not take in their neighbours, and can be turned off', async () => {
    const reverse = { 'arpa.': { records: '1.0.32.172.in-addr PTR public.example.' } };
    expect(await (await scene(reverse)).resolve('1.0.32.172.in-addr.arpa.', 'PTR')).toMatchObject({
      answer: ['public.example.'],
    });
    const { resolve } = await scene({ 'test.': { records: WWW } }, { iterator: { localZones: false } });
    expect(await resolve('www.test.')).toMatchObject(FOUND);
  });
});

test('the root key sentinel tells which keys are trusted (RFC 8509 §2.2)', async () => {
  const { resolve, lab } = await scene({
    'signed.': { records: '* A 192.0.2.1' },
    'unsigned.': { records: '* A 192.0.2.1', sign: false },
  });
  const { keyTag } = DS.decode(parseZone(lab.zone('.').ds, { defaultTtl: 0 })[0].rdata);
  const [ours, other] = [keyTag, keyTag ^ 1].map((tag) => String(tag).padStart(5, '0'));
  const rcode = async (label, zone = 'signed.', type = 'A', options = {}) =>
    (await resolve(`root-key-sentinel-${label}.${zone}`, type, options)).rcode;

  expect([await rcode(`is-ta-${ours}`), await rcode(`not-ta-${ours}`)]).toEqual(['NOERROR', 'SERVFAIL']);
  expect([await rcode(`is-ta-${other}`), await rcode(`not-ta-${other}`)]).toEqual(['SERVFAIL', 'NOERROR']);
  expect(await rcode(`not-ta-${ours}`, 'unsigned.')).toBe('NOERROR');
  expect(await rcode(`not-ta-${ours}`, 'signed.', 'TXT')).toBe('NOERROR');
  expect(await rcode(`not-ta-${ours}`, 'signed.', 'A', { flags: Flag.RD | Flag.CD })).toBe('NOERROR');
  expect(await rcode('is-ta-42')).toBe('NOERROR');
});

test('a signed parent that does not know DELEG gives an insecure NODATA for it, not a failure', async () => {
  const { resolve } = await scene({ 'example.': {} });
  expect(await resolve('example.', 'DELEG_SVCB')).toMatchObject({ rcode: 'NOERROR', answer: [], ad: false });
});
