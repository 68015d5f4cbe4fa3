/** What happens when a parent is asked again, in the cases where its answer is not a plain referral. */

import { startLab, startScripted, startZonecut } from '@zonecut/lab';
import { Flag, Rcode, RRType } from '@zonecut/wire';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { is, records, resolverAt } from './scene.ts';

const FLOOR_MS = 5000;
const FOUND = { answer: ['192.0.2.1'] };

/** The reply that replaces the real one, by a pattern for the server and the name. */
const faults = new Map();
const server = (name) => ({
  software: 'nsd',
  name,
  script: ({ question, forward, reply }) => {
    const fault = [...faults].find(([pattern]) => `${name} ${question.name}`.match(pattern))?.[1];
    return fault ? reply(fault) : forward();
  },
});
const [parents, children] = [server('ns.long.'), server('ns.hosting.')];
const child = (changes = {}) => ({ records: '* A 192.0.2.1', sign: false, servers: [children], ...changes });

let lab, formerHost, zonecut, resolve;

beforeAll(async () => {
  formerHost = await startScripted(({ question, reply }) =>
    reply({ answer: question.type === RRType.A ? records(`${question.name} A 192.0.2.66`) : [] }),
  );
  lab = await startLab({
    '.': { servers: [{ software: 'nsd' }] },
    'hosting.': { servers: [children] },
    'long.': { servers: [parents] },
    'short.': { ttl: 5, servers: [parents] },
    'lame.': { ttl: 5, sign: false, servers: [parents] },
    'dead.long.': child({ records: 'www 1 A 192.0.2.1' }),
    'kept.short.': child(),
    'ghost.short.': child(),
    'host.short.': child({ records: `dns A ${formerHost.ipv4}` }),
    'guest.long.': child({ apexNs: '@ NS dns.host.short.' }),
    'orphan.lame.': child(),
  });
  zonecut = await startZonecut({ iterator: lab.roots, cache: { prefetch: false } });
  ({ resolve } = resolverAt(zonecut));
  for (const zone of ['dead.long', 'kept.short', 'ghost.short', 'guest.long', 'orphan.lame'])
    expect(await resolve(`www.${zone}.`)).toMatchObject(FOUND);
  let serial = 0;
  while ((await resolve(`n${serial++}.guest.long.`)).answer[0] !== '192.0.2.66') await sleep(50);
  for (const zone of ['dead.long.', 'ghost.short.', 'host.short.'])
    await lab.zone(zone).update({ delegation: () => '' });
  await sleep(FLOOR_MS);
}, 120_000);

afterAll(async () => {
  await zonecut?.stop();
  await Promise.all([lab?.stop(), formerHost?.stop()]);
});

test("a confirmed cut is asked for its NS set again, which sets the cut's next lifetime", async () => {
  const checks = () =>
    lab.zone('kept.short.').server.queries.filter(({ question }) => is(question, 'kept.short.', 'NS')).length;
  const before = checks();
  expect(await resolve('www.kept.short.')).toMatchObject(FOUND);
  await expect.poll(checks).toBeGreaterThan(before);
});

test("a zone's own servers go when the zone that has their names does", async () => {
  expect(await resolve('late.guest.long.')).toMatchObject(FOUND);
});

test('a zone whose servers fail, and which its parent denies, is not served stale', async () => {
  faults.set(/^ns\.hosting\. .*dead\.long\.$/, { rcode: Rcode.REFUSED });
  expect(await resolve('www.dead.long.')).toMatchObject({ rcode: 'NXDOMAIN' });
});

test('a lame parent is an outage, and no revocation', async () => {
  faults.set(/^ns\.long\. .*lame\.$/, { flags: Flag.QR });
  expect(await resolve('www.orphan.lame.')).toMatchObject({ ...FOUND, errors: [{ code: 3 }] });
});

test('a revocation that could be deduced from a signed denial is recorded all the same', async () => {
  expect(await resolve('ghosu.short.')).toMatchObject({ rcode: 'NXDOMAIN' });
  expect(await resolve('www.ghost.short.')).toMatchObject({ rcode: 'NXDOMAIN' });
  faults.set(/^ns\.long\. .*short\.$/, { rcode: Rcode.SERVFAIL });
  await sleep(FLOOR_MS);
  expect(await resolve('www.ghost.short.')).toMatchObject({ answer: [] });
});
