import { Flag, Rcode } from '@zonecut/wire';
import { corruptSignatures } from '@zonecut/lab';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { NOTHING_ASIDE, pass, scene, silent, times } from './scene.ts';

const WWW = 'www A 192.0.2.1';
const FOUND = { rcode: 'NOERROR', answer: ['192.0.2.1'] };
const watched = (spec) => ({ 'example.': { servers: [{ script: pass }], ...spec } });

describe('TTLs', () => {
  test('count down while the answer is served from the cache', async () => {
    const { resolve } = await scene(watched({ records: WWW, ttl: 600 }));
    const first = await resolve('www.example.');
    expect(first.ttl).toBeLessThanOrEqual(600);
    await expect.poll(async () => (await resolve('www.example.')).ttl).toBeLessThan(first.ttl);
  });

  test('never outlast the signature (RFC 4035 §5.3.3), even with CD', async () => {
    const { resolve } = await scene(
      watched({
        records: `${WWW}\nmail A 192.0.2.1`,
        ttl: 3600,
        sign: { expiration: 1000 },
        servers: [{ software: 'nsd' }],
      }),
    );
    for (const result of [
      await resolve('www.example.'),
      await resolve('no.example.'),
      await resolve('mail.example.', 'A', { flags: Flag.RD | Flag.CD }),
    ]) {
      expect(result.ttl).toBeGreaterThan(800);
      expect(result.ttl).toBeLessThanOrEqual(1000);
    }
  });

  test('are capped', async () => {
    const { resolve } = await scene(watched({ records: WWW, ttl: 7200 }), {
      cache: { maxTtl: 300, maxNegativeTtl: 100 },
    });
    expect((await resolve('www.example.')).ttl).toBeLessThanOrEqual(300);
    expect((await resolve('no.example.')).ttl).toBeLessThanOrEqual(100);
  });

  test('of zero, on every record down to the answer, serve one query and no more', async () => {
    const { resolve, lab } = await scene({
      '.': { ttl: 0, servers: [{ software: 'bind' }] },
      ...watched({ records: WWW, ttl: 0, servers: [{ software: 'bind' }] }),
    });
    expect(await resolve('www.example.')).toMatchObject({ ...FOUND, ad: true, ttl: 0 });
    await lab.zone('example.').update({ records: 'www A 192.0.2.2' });
    expect(await resolve('www.example.')).toMatchObject({ answer: ['192.0.2.2'], ad: true });
  });
});

test('denials are cached with their SOA (RFC 2308 §5)', async () => {
  const { resolve, upstreamQueries } = await scene(watched({ records: WWW, sign: false }), {
    iterator: NOTHING_ASIDE,
  });
  const both = (dnssec) =>
    Promise.all([resolve('no.example.', 'A', { dnssec }), resolve('www.example.', 'TXT', { dnssec })]);
  await both(false);
  const before = await upstreamQueries();
  const soa = { reply: { authority: [{ type: 6 }] } };
  expect(await both(true)).toMatchObject([
    { rcode: 'NXDOMAIN', ...soa },
    { rcode: 'NOERROR', answer: [], ...soa },
  ]);
  expect(await upstreamQueries()).toBe(before);
});

test('what a CD query fetched is not served unchecked to others (RFC 4035 §4.7)', async () => {
  const { resolve } = await scene(
    watched({ records: WWW, tamper: corruptSignatures('A', 'www.example.'), servers: [{ software: 'nsd' }] }),
  );
  expect(await resolve('www.example.', 'A', { flags: Flag.RD | Flag.CD })).toMatchObject({
    ...FOUND,
    ad: false,
  });
  expect(await resolve('www.example.')).toMatchObject({ rcode: 'SERVFAIL', errors: [{ code: 6 }] });
  expect(await resolve('www.example.', 'A', { flags: Flag.RD | Flag.CD })).toMatchObject(FOUND);
});

describe.for(['nsec', 'nsec3'])('aggressive use of %s (RFC 8198)', (denial) => {
  const zone = watched({ records: `${WWW}\n*.wild A 192.0.2.7`, sign: { denial } });

  test('denies names and types, and expands wildcards, without asking', async () => {
    const { resolve, asked } = await scene(zone);
    await resolve('www.example.', 'TXT');
    for (const n of times(100, (index) => index)) {
      expect(await resolve(`n${n}.example.`)).toMatchObject({ rcode: 'NXDOMAIN', ad: true });
      expect(await resolve(`n${n}.wild.example.`)).toMatchObject({ answer: ['192.0.2.7'], ad: true });
    }
    expect(await resolve('www.example.', 'MX')).toMatchObject({ rcode: 'NOERROR', answer: [], ad: true });
    expect(asked('example.')).not.toContain('www.example. MX');
    expect(asked('example.').length).toBeLessThan(20);
    expect(await resolve('www.example.')).toMatchObject(FOUND);
  });

  test('is not for queries with CD', async () => {
    const { resolve, asked } = await scene(zone);
    await resolve('www.example.', 'TXT');
    await resolve('www.example.', 'MX', { flags: Flag.RD | Flag.CD });
    expect(asked('example.')).toContain('www.example. MX');
  });
});

test('an opt-out span denies nothing from the cache (RFC 8198 §5.2)', async () => {
  const { resolve, asked } = await scene(watched({ sign: { denial: 'opt-out' } }));
  const names = times(10, (n) => `n${n}.example.`);
  for (const name of names) expect(await resolve(name)).toMatchObject({ rcode: 'NXDOMAIN', ad: false });
  expect(asked('example.')).toEqual(expect.arrayContaining(names.map((name) => `${name} A`)));
});

describe('nothing exists below a name that does not exist (RFC 8020)', () => {
  test('a signed denial ends the search, and covers other names below it', async () => {
    const { resolve, asked } = await scene(watched({}), { iterator: NOTHING_ASIDE });
    for (const name of ['a.b.gone.example.', 'c.gone.example.'])
      expect(await resolve(name)).toMatchObject({ rcode: 'NXDOMAIN', ad: true });
    expect(asked('example.')).toEqual(['gone.example. A', 'example. DNSKEY']);
  });

  test('an unsigned one does neither', async () => {
    const { resolve, asked } = await scene(watched({ sign: false }));
    await resolve('gone.example.');
    await resolve('a.gone.example.');
    expect(asked('example.')).toContain('a.gone.example. A');
  });

  test('and none applies under a negative trust anchor', async () => {
    const { resolve, asked } = await scene(watched({}), {
      iterator: { negativeTrustAnchors: ['a.gone.example'] },
    });
    await resolve('gone.example.');
    expect(await resolve('a.gone.example.')).toMatchObject({ rcode: 'NXDOMAIN', ad: false });
    expect(asked('example.')).toContain('a.gone.example. A');
  });
});

test('a failure is remembered, and then forgotten (RFC 9520 §3.2)', async () => {
  let isBroken = true;
  const script = ({ forward, reply }) => (isBroken ? reply({ rcode: Rcode.SERVFAIL }) : forward());
  const { resolve, lab, upstreamQueries } = await scene(
    watched({ records: WWW, servers: [{ script, family: 4 }] }),
    { iterator: NOTHING_ASIDE },
  );
  const cause = {
    code: 22,
    text: `no server of example. answered: ${lab.zone('example.').server.ipv4} said SERVFAIL`,
  };
  expect(await resolve('www.example.')).toMatchObject({ rcode: 'SERVFAIL', errors: [cause] });
  const before = await upstreamQueries();
  expect(await resolve('www.example.')).toMatchObject({ rcode: 'SERVFAIL', errors: [cause, { code: 13 }] });
  expect(await upstreamQueries()).toBe(before);
  isBroken = false;
  await expect.poll(() => resolve('www.example.'), { interval: 250 }).toMatchObject(FOUND);
});

describe('serve-stale (RFC 8767)', () => {
  async function expired(settings = {}) {
    const outage = { script: pass };
    const found = await scene(
      watched({
        records: WWW,
        ttl: 2,
        servers: [{ software: 'nsd', script: (turn) => outage.script(turn) }],
      }),
      settings,
    );
    expect(await found.resolve('www.example.')).toMatchObject(FOUND);
    expect(await found.resolve('no.example.')).toMatchObject({ rcode: 'NXDOMAIN' });
    await sleep(2100);
    return { ...found, outage };
  }

  test.for([
    ['fail', ({ reply }) => reply({ rcode: Rcode.SERVFAIL })],
    ['are silent', silent],
  ])('answers while the servers %s, until they are back', async ([, script]) => {
    const { resolve, outage, lab } = await expired();
    outage.script = script;
    expect(await resolve('www.example.')).toMatchObject({
      ...FOUND,
      ttl: expect.closeTo(30, -1),
      errors: [{ code: 3 }],
    });
    expect(await resolve('no.example.')).toMatchObject({ rcode: 'NXDOMAIN', errors: [{ code: 19 }] });
    await lab.zone('example.').update({ records: 'www A 192.0.2.2' });
    outage.script = pass;
    await expect
      .poll(() => resolve('www.example.'), { interval: 250 })
      .toMatchObject({ answer: ['192.0.2.2'], errors: [] });
  });

  test('does not hide a bogus answer', async () => {
    const { resolve, lab } = await expired();
    await lab.zone('example.').update({ tamper: corruptSignatures('A', 'www.example.') });
    // On a busy machine the first answer may come from the cache, before the verdict is in.
    await expect.poll(() => resolve('www.example.')).toMatchObject({ rcode: 'SERVFAIL' });
  });

  test('can be turned off', async () => {
    const { resolve, outage } = await expired({ cache: { serveStale: false } });
    outage.script = ({ reply }) => reply({ rcode: Rcode.SERVFAIL });
    expect(await resolve('www.example.')).toMatchObject({ rcode: 'SERVFAIL' });
  });
});

test('prefetch refreshes a popular answer while the old one is still being served', async () => {
  let script = pass;
  const { resolve, lab } = await scene(
    watched({ records: 'www 20 A 192.0.2.1', sign: false, servers: [{ script: (turn) => script(turn) }] }),
    { iterator: NOTHING_ASIDE },
  );
  await resolve('www.example.');
  // From now on the server is silent, so a client that had to wait for it would get a stale answer.
  script = silent;
  const { queries } = lab.zone('example.').server;
  const before = queries.length;
  while (queries.length === before) {
    expect(await resolve('www.example.')).toMatchObject({ ...FOUND, errors: [] });
    await sleep(50);
  }
});
