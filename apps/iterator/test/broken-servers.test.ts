import { Flag, Name, OptionCode, Rcode, RRType, encodeMessage } from '@zonecut/wire';
import { corruptSignatures, duringTest, startScripted } from '@zonecut/lab';
import { describe, expect, test } from 'vitest';
import { is, pass, records, scene, silent, times } from './scene.ts';

const WWW = 'www A 192.0.2.1';
const FOUND = { rcode: 'NOERROR', answer: ['192.0.2.1'] };

/** An unsigned zone whose only server misbehaves in the given way. */
const behind = (script, text = WWW) =>
  scene({ 'example.': { records: text, sign: false, servers: [{ script }] } });

const nxdomainForEmpty = async ({ forward }) => {
  const reply = await forward();
  return reply.answer.length === 0 && reply.flags & Flag.AA ? { ...reply, rcode: Rcode.NXDOMAIN } : reply;
};

describe('servers that minimisation upsets (RFC 9156 §3)', () => {
  const DEEP = 'www.a.b A 192.0.2.1';

  test('NXDOMAIN at an empty non-terminal', async () => {
    const { resolve, asked } = await behind(nxdomainForEmpty, DEEP);
    expect(await resolve('b.example.')).toMatchObject({ rcode: 'NXDOMAIN' });
    expect(await resolve('www.a.b.example.')).toMatchObject(FOUND);
    expect(asked('example.').filter((question) => question.endsWith(' A'))).toEqual([
      'b.example. A',
      'www.a.b.example. A',
    ]);
  });

  test('NXDOMAIN at an empty non-terminal of a signed zone is mended by its own proof', async () => {
    const { resolve } = await scene({
      'example.': { records: DEEP, servers: [{ script: nxdomainForEmpty }] },
    });
    expect(await resolve('b.example.')).toMatchObject({ rcode: 'NOERROR', answer: [], ad: true });
    expect(await resolve('www.a.b.example.')).toMatchObject({ ...FOUND, ad: true });
  });

  test("NXDOMAIN at an empty non-terminal on the way to a name server's address", async () => {
    const { resolve, asked } = await scene({
      'hosting.': { sign: false, servers: [{ script: nxdomainForEmpty }] },
      'example.': { records: WWW, servers: [{ name: 'ns.eu.dns.hosting.' }] },
    });
    expect(await resolve('www.example.')).toMatchObject({ ...FOUND, ad: true });
    expect(asked('hosting.')).toContain('dns.hosting. A');
  });

  test.for([
    ['REFUSED', ({ reply }) => reply({ rcode: Rcode.REFUSED })],
    ['SERVFAIL', ({ reply }) => reply({ rcode: Rcode.SERVFAIL })],
    ['silence', silent],
  ])('%s at an empty non-terminal', async ([, misbehave]) => {
    const { resolve } = await behind(
      (turn) => (is(turn.question, 'www.a.b.example.') ? turn.forward() : misbehave(turn)),
      DEEP,
    );
    expect(await resolve('www.a.b.example.')).toMatchObject(FOUND);
  });

  test('a CNAME at a label above the name', async () => {
    const { resolve } = await behind(pass, `b CNAME nowhere\n${DEEP}`);
    expect(await resolve('www.a.b.example.')).toMatchObject(FOUND);
    expect(await resolve('b.example.')).toMatchObject({ rcode: 'NXDOMAIN', answer: ['nowhere.example.'] });
  });
});

test('a type that is ignored does not take the zone down for other types (RFC 4074 §4.1)', async () => {
  const { resolve } = await behind(({ question, forward }) =>
    question.type === RRType.A ? forward() : undefined,
  );
  expect(await resolve('www.example.', 'AAAA')).toMatchObject({ rcode: 'SERVFAIL' });
  expect(await resolve('www.example.')).toMatchObject(FOUND);
});

test("a referral in the answer section is followed to the child's own NS set", async () => {
  const script = async ({ question, forward }) => {
    const reply = await forward();
    if (question.type !== RRType.NS) return reply;
    const [ns, rest] = [true, false].map((wanted) =>
      reply.authority.filter(({ type }) => (type === RRType.NS) === wanted),
    );
    return { ...reply, answer: ns, authority: rest };
  };
  const { resolve } = await scene({ 'example.': { servers: [{ script }] }, 'child.example.': {} });
  expect(await resolve('child.example.', 'NS')).toMatchObject({ answer: ['ns1.child.example.'], ad: true });
});

test('a DS set that the parent has mended is picked up before the wrong one expires', async () => {
  const wrong = ({ ns, glue }) => `${ns}${glue}example. DS 1 13 2 ${'00'.repeat(32)}`;
  const { resolve, lab } = await scene({ 'example.': { records: WWW, delegation: wrong } });
  expect(await resolve('www.example.')).toMatchObject({ rcode: 'SERVFAIL', errors: [{ code: 9 }] });
  await lab.zone('example.').update({ delegation: undefined });
  await expect.poll(() => resolve('www.example.'), { interval: 250 }).toMatchObject({ ...FOUND, ad: true });
});

describe('wrong denials', () => {
  test('NXDOMAIN for a type that is merely absent does not hide the other types', async () => {
    const { resolve } = await behind(nxdomainForEmpty);
    expect(await resolve('www.example.', 'AAAA')).toMatchObject({ answer: [] });
    expect(await resolve('www.example.')).toMatchObject(FOUND);
  });

  test("NXDOMAIN for a name server's absent A record does not hide its AAAA", async () => {
    const { resolve } = await scene({
      'hosting.': { sign: false, servers: [{ script: nxdomainForEmpty }] },
      'example.': { records: WWW, servers: [{ name: 'ns.hosting.', family: 6 }] },
    });
    expect(await resolve('www.example.')).toMatchObject(FOUND);
  });

  test.for([
    ['with AA', Flag.QR | Flag.AA],
    ['without AA', Flag.QR],
  ])('NODATA with no SOA and no OPT, %s, is passed on and not cached (RFC 2308 §5)', async ([, flags]) => {
    let hasAddress = false;
    const { resolve } = await behind(({ forward, reply }) =>
      hasAddress ? forward() : reply({ flags, edns: undefined }),
    );
    expect(await resolve('www.example.')).toMatchObject({ rcode: 'NOERROR', answer: [] });
    hasAddress = true;
    expect(await resolve('www.example.')).toMatchObject(FOUND);
  });

  test("a load balancer's NODATA may carry the SOA and NS of the zone above it", async () => {
    const soa = records(
      'example. SOA ns1.example. hostmaster.example. 1 1 1 1 300\nexample. NS ns1.example.',
    );
    const balancer = ({ question, forward, reply }) =>
      question.type === RRType.A ? forward() : reply({ authority: soa });
    const { resolve } = await scene({
      'example.': {},
      'www.example.': { records: '@ A 192.0.2.1', sign: false, servers: [{ script: balancer }] },
    });
    expect(await resolve('www.example.', 'AAAA')).toMatchObject({ rcode: 'NOERROR', answer: [] });
    expect(await resolve('www.example.')).toMatchObject(FOUND);
  });
});

describe('servers that do not know EDNS (RFC 6891 §7)', () => {
  const complaint =
    (fields) =>
    ({ reply }) =>
      reply({ rcode: Rcode.FORMERR, edns: undefined, ...fields });

  test.for([
    ['FORMERR', complaint({})],
    ['FORMERR without the question', complaint({ questions: [] })],
    ['NOTIMP', complaint({ rcode: Rcode.NOTIMP })],
    ['NOTIMP with an OPT', ({ reply }) => reply({ rcode: Rcode.NOTIMP })],
    ['an OPT that is counted but missing', ({ reply }) => encodeMessage(reply()).subarray(0, -11)],
    ['FORMERR that echoes our OPT', ({ query, reply }) => reply({ rcode: Rcode.FORMERR, edns: query.edns })],
    ['silence', silent],
  ])('%s, and the server is remembered', async ([, misbehave]) => {
    const script = (turn) => (turn.query.edns ? misbehave(turn) : turn.forward());
    const { resolve, lab } = await scene({
      'example.': { records: '* A 192.0.2.1', sign: false, servers: [{ script, family: 4 }] },
    });
    expect(await resolve('www.example.')).toMatchObject(FOUND);
    expect(await resolve('mail.example.')).toMatchObject(FOUND);
    const first = lab.zone('example.').server.queries.find(({ question }) => is(question, 'mail.example.'));
    expect(first.query.edns).toBeUndefined();
  });

  test.for([
    ['REFUSED', ({ reply }) => reply({ rcode: Rcode.REFUSED })],
    ['BADVERS', ({ reply }) => reply({ rcode: Rcode.BADVERS })],
    ['silence', silent],
  ])('%s at any option still leaves a signed zone secure', async ([, misbehave]) => {
    const script = (turn) =>
      turn.query.edns?.options.some(({ code }) => code === OptionCode.COOKIE)
        ? misbehave(turn)
        : turn.forward();
    const { resolve } = await scene({ 'example.': { records: WWW, servers: [{ script }] } });
    expect(await resolve('www.example.')).toMatchObject({ ...FOUND, ad: true });
  });
});

describe('sloppy replies', () => {
  const shout = (item) => ({ ...item, name: Name.parse(item.name.toString().toUpperCase()) });

  test("the question's letter case is changed, and the client gets its own back", async () => {
    const script = async ({ forward }) => {
      const reply = await forward();
      return { ...reply, questions: reply.questions.map(shout), answer: reply.answer.map(shout) };
    };
    const { resolve } = await scene({ 'example.': { records: WWW, servers: [{ script }] } });
    const result = await resolve('wWw.exAmple.');
    expect(result).toMatchObject({ ...FOUND, ad: true });
    expect(result.reply.questions[0].name.toString()).toBe('wWw.exAmple.');
  });

  test.for([
    ['has stray octets at its end', (reply) => Buffer.concat([encodeMessage(reply), Buffer.alloc(7)])],
    ['lacks AA', (reply) => ({ ...reply, flags: Flag.QR })],
    ['repeats its record', (reply) => ({ ...reply, answer: [...reply.answer, ...reply.answer] })],
  ])('the answer %s', async ([, mangle]) => {
    const { resolve } = await behind(async ({ forward }) => mangle(await forward()));
    expect(await resolve('www.example.')).toMatchObject(FOUND);
  });
});

describe("a child that disagrees with its parent about the zone's servers", () => {
  test.for([
    ['is missing', []],
    ['names servers that do not exist', records('example. NS gone.example.\nexample. NS ns.no-such-tld.')],
  ])('the apex NS set %s', async ([, ns]) => {
    const script = async ({ question, forward }) => {
      const reply = await forward();
      return question.type === RRType.NS ? { ...reply, answer: ns } : { ...reply, authority: ns };
    };
    const { resolve } = await behind(script, `${WWW}\nmail A 192.0.2.1`);
    expect(await resolve('www.example.')).toMatchObject(FOUND);
    expect((await resolve('example.', 'NS')).answer).toHaveLength(ns.length);
    expect(await resolve('mail.example.')).toMatchObject(FOUND);
  });

  test("the child's own servers are used once the parent's stop working", async () => {
    const other = await duringTest(
      startScripted(({ reply }) => reply({ answer: records('mail.example. A 192.0.2.1') })),
    );
    const script = async ({ question, forward, reply }) =>
      is(question, 'www.example.')
        ? {
            ...(await forward()),
            authority: records('example. NS new.example.'),
            additional: records(`new.example. A ${other.ipv4}`),
          }
        : reply({ rcode: Rcode.REFUSED });
    const { resolve } = await behind(script);
    expect(await resolve('www.example.')).toMatchObject(FOUND);
    expect(await resolve('mail.example.')).toMatchObject(FOUND);
  });

  test('a zone that has moved is found again before its old delegation expires', async () => {
    const { resolve, lab } = await scene({
      'example.': {
        records: `${WWW}\nmail A 192.0.2.1`,
        servers: [{}, {}],
        delegation: ({ ns, glue, ds }) => only('ns1', ns + glue) + ds,
      },
    });
    const only2 = ({ ns, glue, ds }) => only('ns2', ns + glue) + ds;
    expect(await resolve('www.example.')).toMatchObject(FOUND);
    await lab.zone('example.').update({ delegation: only2 });
    await lab.zone('example.').server.stop();
    expect(await resolve('mail.example.')).toMatchObject({ ...FOUND, ad: true });
  });

  function only(host, text) {
    return `${text
      .split('\n')
      .filter((line) => line.includes(host))
      .join('\n')}\n`;
  }
});

describe('one bad server among good ones', () => {
  /** Whichever server is asked first is the bad one, so that the test cannot pass by luck. */
  function firstAskedIs(misbehave) {
    let bad;
    return [0, 1].map((index) => ({
      family: 4,
      script: (turn) => ((bad ??= index) === index ? misbehave(turn) : turn.forward()),
    }));
  }
  const upward = records('. NS a.root-servers.net.');
  const corrupt = corruptSignatures('A');

  test.for([
    ['dead', silent],
    ['refusing', ({ reply }) => reply({ rcode: Rcode.REFUSED })],
    ['failing', ({ reply }) => reply({ rcode: Rcode.SERVFAIL })],
    ['referring upwards', ({ reply }) => reply({ flags: Flag.QR, authority: upward })],
    [
      'referring to itself',
      ({ reply }) => reply({ flags: Flag.QR, authority: records('example. NS ns1.example.') }),
    ],
    [
      'a resolver with an old answer',
      ({ reply }) => reply({ flags: Flag.QR | Flag.RA, answer: records('www.example. A 192.0.2.99') }),
    ],
    [
      'babbling',
      ({ reply }) => Buffer.concat([encodeMessage(reply()).subarray(0, 12), Buffer.alloc(9, 0xff)]),
    ],
    ['without DNSSEC', ({ query, forward }) => forward({ ...query, edns: undefined })],
    [
      'serving bad signatures',
      async ({ forward }) => {
        const reply = await forward();
        return { ...reply, answer: corrupt(reply.answer) };
      },
    ],
  ])('it is %s', async ([, misbehave]) => {
    const { resolve } = await scene({ 'example.': { records: WWW, servers: firstAskedIs(misbehave) } });
    expect(await resolve('www.example.')).toMatchObject({ ...FOUND, ad: true });
  });

  test('a dead server is avoided afterwards', async () => {
    const { resolve, lab } = await scene({
      'example.': { records: '* A 192.0.2.1', sign: false, servers: firstAskedIs(silent) },
    });
    for (const index of times(20, (n) => n)) expect(await resolve(`n${index}.example.`)).toMatchObject(FOUND);
    const counts = lab.zone('example.').servers.map(({ queries }) => queries.length);
    expect(Math.min(...counts)).toBeLessThan(8);
  });

  test('its name is misspelt', async () => {
    const typos = times(4, (index) => `example. NS typo${index}.hosting.\n`).join('');
    const { resolve } = await scene({
      'hosting.': {},
      'example.': {
        records: WWW,
        servers: [{ name: 'ns.hosting.' }],
        delegation: ({ ns, ds }) => ns + typos + ds,
      },
    });
    expect(await resolve('www.example.')).toMatchObject({ ...FOUND, ad: true });
  });

  test('its name is an alias', async () => {
    const { resolve } = await scene({
      'hosting.': { records: 'alias CNAME ns' },
      'example.': {
        records: WWW,
        servers: [{ name: 'ns.hosting.' }],
        delegation: ({ ds }) => `example. NS alias.hosting.\n${ds}`,
      },
    });
    expect(await resolve('www.example.')).toMatchObject({ ...FOUND, ad: true });
  });

  test('when every server is a resolver, one is asked to recurse', async () => {
    const script = async ({ query, forward, reply }) =>
      query.flags & Flag.RD
        ? { ...(await forward()), flags: Flag.QR | Flag.RA }
        : reply({ flags: Flag.QR | Flag.RA, authority: upward });
    const { resolve } = await behind(script);
    expect(await resolve('www.example.')).toMatchObject(FOUND);
  });
});

describe('only IPv6 addresses are known, and IPv6 does not work', () => {
  const zones = (script) => ({
    'tld.': {},
    'hosting.tld.': {},
    'example.tld.': {
      records: WWW,
      servers: [{ name: 'ns.hosting.tld.', script }],
    },
  });
  const dropsIPv6 = ({ to, forward }) => (to.includes(':') ? undefined : forward());

  test.for([
    ['because it is turned off', { ipv6: false }],
    ['because its packets vanish', {}],
  ])('%s', async ([, iterator]) => {
    const { resolve, lab } = await scene(zones(dropsIPv6), { iterator });
    const zone = lab.zone('example.tld.');
    await zone.update({ delegation: ({ ns, ds }) => `${ns}${ds}ns.hosting.tld. AAAA ${zone.server.ipv6}\n` });
    await resolve('ns.hosting.tld.', 'AAAA');
    expect(await resolve('www.example.tld.')).toMatchObject({ ...FOUND, ad: true });
    expect(zone.server.queries.some(({ to }) => to.includes(':'))).toBe(iterator.ipv6 !== false);
  });
});

describe('truncation (RFC 7766 §5)', () => {
  const THREE = 'www A 192.0.2.1\nwww A 192.0.2.2\nwww A 192.0.2.3';
  const cut = async ({ forward }) => {
    const reply = await forward();
    return { ...reply, flags: reply.flags | Flag.TC, answer: reply.answer.slice(0, 1) };
  };

  test('a reply cut in the middle of a record leads to TCP', async () => {
    const script = async (turn) =>
      turn.transport === 'tcp' ? turn.forward() : encodeMessage(await cut(turn)).subarray(0, 35);
    const { resolve } = await behind(script, THREE);
    expect((await resolve('www.example.')).answer).toHaveLength(3);
  });

  test('a server that sets TC and has no TCP is passed over, and its cut answer is never used', async () => {
    let isUp = false;
    const other = (turn) => (isUp ? turn.forward() : turn.reply({ rcode: Rcode.SERVFAIL }));
    const { resolve } = await scene({
      'example.': {
        records: THREE.replaceAll('www', '*'),
        sign: false,
        servers: [{ script: cut, tcp: false }, { script: other }],
      },
    });
    expect(await resolve('first.example.')).toMatchObject({ rcode: 'SERVFAIL' });
    expect(await resolve('first.example.')).toMatchObject({ rcode: 'SERVFAIL', answer: [] });
    isUp = true;
    for (const name of times(8, (n) => `n${n}.example.`))
      expect((await resolve(name)).answer).toHaveLength(3);
  });

  test('a known server whose large replies vanish is asked over TCP', async () => {
    const script = ({ question, transport, forward }) =>
      transport === 'udp' && question.type === RRType.DNSKEY ? undefined : forward();
    const { resolve } = await scene({ 'example.': { records: WWW, servers: [{ script, family: 4 }] } });
    expect(await resolve('www.example.')).toMatchObject({ ...FOUND, ad: true });
  });
});

test('a name server in a TLD that does not exist gives SERVFAIL, not NXDOMAIN', async () => {
  const { resolve } = await scene({
    'example.': { records: WWW, delegation: () => 'example. NS ns.no-such-tld.' },
  });
  expect(await resolve('www.example.')).toMatchObject({
    rcode: 'SERVFAIL',
    errors: [{ code: 22, text: 'no server of example. answered: ns.no-such-tld. does not exist' }],
  });
});
