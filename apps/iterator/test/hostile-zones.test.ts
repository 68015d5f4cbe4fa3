import { ZoneKey } from '@zonecut/dnssec';
import { ask } from '@zonecut/lab';
import { DNSKEY, Flag, Rcode, RRSIG, RRType } from '@zonecut/wire';
import { createECDH, randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { is, NOTHING_ASIDE, pass, records, scene, silent, times } from './scene.ts';

const GOOD = { 'good.': { records: '* A 192.0.2.1' } };
const FOUND = { rcode: 'NOERROR', answer: ['192.0.2.1'] };
const failedWith = (text) => ({ rcode: 'SERVFAIL', errors: [{ text: expect.stringMatching(text) }] });

describe('KeyTrap (CVE-2023-50387)', () => {
  const TAG = 4242;

  /** The flags have free bits, and a fresh key has any tag, so a few tries give the one wanted. */
  function collidingKey() {
    for (;;) {
      // Not generateKeyPairSync: Node 20 can deadlock while exporting such a key as JWK.
      const publicKey = createECDH('prime256v1').generateKeys().subarray(1);
      const withFlags = (flags) =>
        new ZoneKey(DNSKEY.encode({ flags, protocol: 3, algorithm: 13, publicKey }));
      const key = withFlags((TAG - withFlags(0).tag) & 0xffff);
      if (key.tag === TAG && key.canSign && key.flags % 2 === 0)
        return `@ DNSKEY ${key.flags} 3 13 ${publicKey.toString('base64')}`;
    }
  }

  const manySignatures = async ({ question, query, transport, forward }) => {
    const reply = await forward();
    const rrsig = reply.answer.find(({ type }) => type === RRType.RRSIG);
    if (question.type !== RRType.A || !rrsig) return reply;
    if (transport === 'udp') return { ...reply, id: query.id, flags: reply.flags | Flag.TC, answer: [] };
    const forge = () => ({
      ...rrsig,
      rdata: RRSIG.encode({ ...RRSIG.decode(rrsig.rdata), keyTag: TAG, signature: randomBytes(64) }),
    });
    return { ...reply, answer: [reply.answer[0], ...times(200, forge)] };
  };

  test('40 keys of one tag and 200 signatures cost a handful of checks, and others are still answered', async () => {
    const trap = {
      records: `* A 192.0.2.66\n${times(40, collidingKey).join('\n')}`,
      servers: [{ software: 'nsd', script: manySignatures }],
    };
    const { resolve, zonecut } = await scene({ ...GOOD, 'trap.': trap }, { iterator: NOTHING_ASIDE });
    const checks = () => zonecut.metric('zonecut_iterator_signature_checks_total');
    expect(await resolve('trap.', 'SOA')).toMatchObject({ ad: true });

    const before = await checks();
    expect(await resolve('a.trap.')).toMatchObject(
      failedWith(/signatures that do not verify, at server \S+ of trap\./),
    );
    expect((await checks()) - before).toBe(8);

    const flood = times(30, (n) => resolve(`n${n}.trap.`));
    expect(await resolve('www.good.')).toMatchObject({ ...FOUND, ad: true });
    for (const result of await Promise.all(flood)) expect(result.rcode).toBe('SERVFAIL');
  });
});

test('huge RRsets are bounded, in records and in the data that false signatures make us hash', async () => {
  let count = 1000;
  const long = times(3, () => 'a'.repeat(60)).join('.');
  const script = async ({ question, transport, forward }) => {
    const reply = await forward();
    if (question.name.labelCount < 5) return reply;
    if (transport === 'udp') return { ...reply, flags: reply.flags | Flag.TC, answer: [] };
    const [address, rrsig] = reply.answer;
    const signed = (n) => RRSIG.encode({ ...RRSIG.decode(rrsig.rdata), labels: 5, originalTtl: n });
    const addresses = times(count, (n) => ({ ...address, rdata: Uint8Array.of(10, 0, n >> 8, n & 0xff) }));
    return { ...reply, answer: [...addresses, ...times(8, (n) => ({ ...rrsig, rdata: signed(n) }))] };
  };
  const { resolve } = await scene({ 'trap.': { records: '* A 192.0.2.1', servers: [{ script }] } });
  expect(await resolve(`a.${long}.trap.`)).toMatchObject(failedWith(/octets of signed data/));
  count = 2000;
  expect(await resolve(`b.${long}.trap.`)).toMatchObject(failedWith(/sent more than 1024 records/));
});

describe('made-up name servers (NXNS, CVE-2020-12662)', () => {
  test('a referral to 100 names that do not exist costs their zone five look-ups', async () => {
    const { resolve, asked } = await scene({
      'victim.': { sign: false, servers: [{ script: pass }] },
      'attack.': { sign: false, delegation: () => times(100, (n) => `attack. NS n${n}.victim.`).join('\n') },
    });
    expect(await resolve('a.attack.')).toMatchObject(failedWith(/attack\. .* n\d+\.victim\. does not exist/));
    expect(asked('victim.').filter((question) => question.startsWith('n'))).toHaveLength(5);
  });

  test('endless new zones without glue are not followed for ever', async () => {
    let serial = 0;
    const script = ({ question, reply }) => {
      const cut = question.name.suffix(2);
      return reply({
        flags: Flag.QR,
        authority: records(times(10, () => `${cut} NS ns.z${serial++}.maze.`).join('\n')),
      });
    };
    const { resolve, asked } = await scene({ 'maze.': { sign: false, servers: [{ script }] } });
    expect(await resolve('www.start.maze.')).toMatchObject({ rcode: 'SERVFAIL' });
    expect(asked('maze.').length).toBeLessThan(15);
  });
});

describe('cycles', () => {
  test('two zones whose servers are named in each other', async () => {
    const naming = (zone, other) => ({
      sign: false,
      delegation: () => times(13, (n) => `${zone} NS ns${n}.${other}`).join('\n'),
    });
    const { resolve, upstreamQueries } = await scene({
      'one.': naming('one.', 'two.'),
      'two.': naming('two.', 'one.'),
    });
    expect(await resolve('www.one.')).toMatchObject(failedWith(/no server of one\./));
    expect(await upstreamQueries()).toBeLessThan(15);
  });

  test('aliases that loop, and chains of 11 and 12', async () => {
    const chain = times(12, (n) => `c${n} CNAME c${n + 1}`).join('\n');
    const { resolve } = await scene({
      'example.': { records: `a CNAME b\nb CNAME a\n${chain}\nc12 A 192.0.2.1\nd DNAME x.d.other.` },
      'other.': { records: 'd DNAME d.example.' },
    });
    expect(await resolve('a.example.')).toMatchObject(
      failedWith(/alias loop: b\.example\. at \S+ leads back to a\.example\./),
    );
    expect(await resolve('www.d.example.')).toMatchObject(failedWith(/more than 11 aliases/));
    expect(await resolve('c0.example.')).toMatchObject(failedWith(/more than 11 aliases/));
    expect((await resolve('c1.example.')).answer).toHaveLength(12);
  });

  test('no query causes more than 200 upstream queries', async () => {
    // Every label is a new cut, and the bottom is an alias for another such name.
    let serial = 0;
    const deep = () => `${'a.'.repeat(40)}z${serial++}.maze.`;
    const depth = new Map();
    const script = ({ question, reply, to }) => {
      const top = question.name.suffix(2).key;
      depth.set(top, (depth.get(top) ?? 1) + 1);
      if (depth.get(top) > 42) return reply({ answer: records(`${question.name} CNAME ${deep()}`) });
      const cut = question.name.suffix(depth.get(top));
      return reply({
        flags: Flag.QR,
        authority: records(`${cut} NS ns.${cut}`),
        additional: records(`ns.${cut} A ${to}`),
      });
    };
    const { resolve, upstreamQueries } = await scene(
      { 'maze.': { sign: false, servers: [{ script, family: 4 }] } },
      { iterator: { qnameMinimization: false, trustAnchors: [], ...NOTHING_ASIDE } },
    );
    expect(await resolve(deep())).toMatchObject(
      failedWith(/gave up after 200 upstream queries, at server \S+ of a\./),
    );
    expect(await upstreamQueries()).toBeLessThanOrEqual(200);
  });
});

describe('costly NSEC3 (RFC 9276 §3.2)', () => {
  const zone = (iterations) => ({
    records: times(30, (n) => `h${n} A 192.0.2.1\n`).join('') + 'www A 192.0.2.1',
    sign: { denial: 'nsec3', iterations },
    servers: [{ software: 'nsd' }],
  });

  test('denials are secure up to 150 iterations and insecure above, while records stay secure', async () => {
    const { resolve, zonecut, lab } = await scene({ 'limit.': zone(150), 'more.': zone(151) });
    expect(await resolve('no.limit.')).toMatchObject({ rcode: 'NXDOMAIN', ad: true });
    expect(await resolve('no.more.')).toMatchObject({ rcode: 'NXDOMAIN', ad: false, errors: [{ code: 27 }] });
    // A validator behind us gets the whole proof, to judge by its own limit.
    const direct = await ask(lab.zone('more.').server, 'no.more.', 'A', { dnssec: true });
    expect((await ask(zonecut, 'no.more.', 'A', { dnssec: true })).authority).toHaveLength(
      direct.authority.length,
    );
    expect(await resolve('www.more.')).toMatchObject({ ...FOUND, ad: true });
  });

  test('a deep name cannot make us hash without end (CVE-2023-50868)', async () => {
    const deep = 'a.'.repeat(100);
    const { resolve } = await scene({ 'deep.': { ...zone(150), records: `${deep}deep. A 192.0.2.1` } });
    expect(await resolve(`no.${deep}deep.`)).toMatchObject(failedWith(/rounds of NSEC3 hashing/));
  });
});

describe('floods of random subdomains', () => {
  test('a signed zone is asked for each of its ranges once, not for each name (RFC 8198)', async () => {
    const { resolve, asked } = await scene({
      'example.': { records: 'www A 192.0.2.1', servers: [{ script: pass }] },
    });
    for (const name of times(200, () => `${randomBytes(6).toString('hex')}.example.`)) {
      expect(await resolve(name)).toMatchObject({ rcode: 'NXDOMAIN', ad: true });
    }
    expect(asked('example.').length).toBeLessThan(8);
  });

  test('a zone that does not answer gets only its share of places', async () => {
    const { resolve, asked } = await scene(
      { ...GOOD, 'tld.': {}, 'slow.tld.': { sign: false, servers: [{ script: silent }] } },
      { iterator: { maxWaitingPerZone: 10, maxWaiting: 100 } },
    );
    const flood = times(60, (n) => resolve(`n${n}.slow.tld.`));
    expect(await resolve('www.good.')).toMatchObject(FOUND);
    const shed = (await Promise.all(flood)).filter(({ errors }) =>
      /waiting for the servers of slow\.tld\./.test(errors[0].text),
    );
    expect(shed).toHaveLength(50);
    expect(asked('slow.tld.')).toHaveLength(10);
  });

  test('when every place is taken, new misses are shed and the cache still answers', async () => {
    const { resolve, zonecut } = await scene(
      { ...GOOD, 'slow.': { sign: false, servers: [{ script: silent }] } },
      { iterator: { maxWaiting: 5, ...NOTHING_ASIDE } },
    );
    await resolve('known.good.');
    const stuck = times(5, (n) => resolve(`n${n}.slow.`));
    await expect.poll(() => zonecut.metric('zonecut_iterator_waiting')).toBe(5);
    const [miss, hit] = await Promise.all([
      resolve('new.other.'),
      resolve('known.good.', 'A', { dnssec: true }),
    ]);
    expect(miss).toMatchObject(failedWith(/5 queries are waiting/));
    expect(hit).toMatchObject(FOUND);
    await Promise.all(stuck);
    expect(await resolve('new.other.')).toMatchObject({ rcode: 'NXDOMAIN' });
  });
});

describe('records that nobody asked for (RFC 5452 §6)', () => {
  const BANK = { 'bank.': { records: 'www A 192.0.2.1', sign: false } };
  const evil = (script) => ({
    ...BANK,
    'evil.': { records: 'www A 192.0.2.2\nmail A 192.0.2.3', sign: false, servers: [{ script }] },
  });

  test('are neither passed on nor cached, in any section', async () => {
    const script = async ({ question, forward, to }) => {
      const reply = await forward();
      if (!is(question, 'www.evil.')) return reply;
      const junk = records(
        `www.bank. A 192.0.2.66\nmail.evil. A 192.0.2.66\nbank. NS ns1.evil.\nns1.bank. ${to.includes(':') ? 'AAAA' : 'A'} ${to}`,
      );
      return { ...reply, answer: [...junk, ...reply.answer], authority: junk, additional: junk };
    };
    const { resolve } = await scene(evil(script));
    expect((await resolve('www.evil.')).reply).toMatchObject({
      answer: [{ type: RRType.A }],
      authority: [],
      additional: [],
    });
    expect(await resolve('www.bank.')).toMatchObject(FOUND);
    expect(await resolve('mail.evil.')).toMatchObject({ answer: ['192.0.2.3'] });
  });

  test('do not ride on a secure key set', async () => {
    const script = async ({ forward }) => {
      const reply = await forward();
      const rrsig = reply.answer.at(-1);
      if (reply.answer[0]?.type !== RRType.DNSKEY) return reply;
      const asWildcard = { ...rrsig, rdata: RRSIG.encode({ ...RRSIG.decode(rrsig.rdata), labels: 0 }) };
      return {
        ...reply,
        answer: [...reply.answer, asWildcard],
        authority: records('a.example. NSEC z.example. A'),
      };
    };
    const { resolve } = await scene({ 'example.': { servers: [{ script }] } });
    expect(await resolve('example.', 'DNSKEY', { dnssec: true })).toMatchObject({
      ad: true,
      reply: { authority: [] },
    });
  });

  test("an alias's target is looked up in its own zone", async () => {
    const { resolve } = await scene(
      evil(({ reply }) => reply({ answer: records('www.evil. CNAME www.bank.\nwww.bank. A 192.0.2.66') })),
    );
    expect(await resolve('www.evil.')).toMatchObject({ answer: ['www.bank.', '192.0.2.1'] });
  });

  test('glue from outside the zone is not used', async () => {
    const script = ({ reply, to }) =>
      reply({
        flags: Flag.QR,
        authority: records('sub.evil. NS absent.bank.'),
        additional: records(`absent.bank. ${to.includes(':') ? 'AAAA' : 'A'} ${to}`),
      });
    const { resolve } = await scene(evil(script));
    expect(await resolve('www.sub.evil.')).toMatchObject(failedWith(/absent\.bank\. does not exist/));
  });

  test.for([
    ['127.0.0.1', /is loopback, and iterator\.allowLoopback is off/],
    ['0.0.0.0', /is no name server's address/],
    ['::ffff:127.0.0.1', /is no name server's address/],
  ])('a delegation to %s is not followed', async ([address, reason]) => {
    const glue = `evil. NS ns.evil.\nns.evil. ${address.includes(':') ? 'AAAA' : 'A'} ${address}`;
    const { resolve } = await scene({ 'evil.': { sign: false, delegation: () => glue } });
    expect(await resolve('www.evil.')).toMatchObject(failedWith(reason));
  });
});

describe('forged replies (RFC 5452 §9)', () => {
  test('one with the wrong ID, name, type or class is ignored, and the real one is still heard', async () => {
    const script = async ({ query, question, forward, reply }) => {
      const forged = reply({ answer: records('www.example. A 192.0.2.66') });
      const others = [{ name: question.name.parent() }, { type: RRType.TXT }, { class: 3 }];
      return [
        { ...forged, id: query.id ^ 1 },
        { ...forged, questions: [] },
        ...others.map((change) => ({ ...forged, questions: [{ ...question, ...change }] })),
        await forward(),
      ];
    };
    const { resolve } = await scene({
      'example.': { records: 'www A 192.0.2.1', sign: false, servers: [{ script }] },
    });
    expect(await resolve('www.example.')).toMatchObject(FOUND);
  });

  test('ports and IDs differ from query to query, over their whole range', async () => {
    const { resolve, lab } = await scene({
      'example.': { sign: false, servers: [{ script: ({ reply }) => reply({ rcode: Rcode.NXDOMAIN }) }] },
    });
    for (const name of times(60, (n) => `n${n}.example.`)) await resolve(name);
    const { queries } = lab.zone('example.').server;
    for (const values of [queries.map(({ from }) => from.port), queries.map(({ query }) => query.id)]) {
      expect(new Set(values).size).toBeGreaterThan(55);
      expect(Math.max(...values) - Math.min(...values)).toBeGreaterThan(15_000);
    }
  });
});
