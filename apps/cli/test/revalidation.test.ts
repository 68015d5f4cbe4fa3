/** Ghost domains and redelegation (draft-huque-dnsop-ns-revalidation-00 §4), with the default settings. */

import { ask, startLab, startNats, startZonecut } from '@zonecut/lab';
import { extendedErrors, formatRdata, Rcode, rcodeName, RRType } from '@zonecut/wire';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startCluster } from './cluster.ts';

const FLOOR_MS = 5000;
const [OLD, NEW] = ['192.0.2.1', '192.0.2.2'];
const data = (address) => `www 3600 A ${address}\nmail 3600 A ${address}`;

/** The same NATS, behind a relay that misdirects every purge event. */
async function startLossyNats() {
  const nats = await startNats();
  const relay = createServer((client) => {
    const server = connect(Number(new URL(nats.url).port), '127.0.0.1');
    const garble = (chunk) => chunk.toString('latin1').replace(/(?<=PUB \S+)CutChanged/g, 'CutIgnored');
    client.on('data', (chunk) => server.write(garble(chunk), 'latin1'));
    server.pipe(client);
    for (const [one, other] of [
      [client, server],
      [server, client],
    ])
      one.on('error', () => undefined).on('close', () => other.destroy());
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `nats://127.0.0.1:${relay.address().port}`,
    stop: () => nats.stop().then(() => relay.close()),
  };
}

const failing = new Set();
const watched = (name?) => ({
  software: 'nsd',
  name,
  script: ({ question, forward, reply }) =>
    failing.has(question.name.suffix(1).toString()) ? reply({ rcode: Rcode.SERVFAIL }) : forward(),
});
const [parents, children] = [
  watched('ns.short.'),
  { software: 'nsd', name: 'ns.hosting.', script: ({ forward }) => forward() },
];
const child = (changes = {}) => ({ records: data(OLD), servers: [children], ...changes });

let lab;
const resolvers = {};

async function resolve(resolver, name, type = 'A') {
  const reply = await ask(resolver, name, type);
  const last = reply.answer.at(-1);
  const codes = extendedErrors(reply.edns).map(({ code }) => ` EDE ${code}`);
  return (
    (last && last.type !== RRType.CNAME ? formatRdata(last.type, last.rdata) : rcodeName(reply.rcode)) +
    codes.join('')
  );
}

const NAMES = [
  'ghost.short',
  'deep.ghost.short',
  'moved.short',
  'rekeyed.short',
  'merged.short',
  'same.short',
  'hasty.long',
  'patient.long',
  'orphan.down',
];

/** Everything is cached, then the parents change their minds, and the shortest TTL passes. */
beforeAll(async () => {
  const successor = watched('ns.new-hosting.');
  lab = await startLab({
    '.': { servers: [{ software: 'nsd' }] },
    'hosting.': { records: 'alias 3600 CNAME www.ghost.short.', servers: [children] },
    'new-hosting.': { servers: [successor] },
    'short.': { ttl: 5, servers: [parents] },
    'down.': { ttl: 5, servers: [parents] },
    'long.': { servers: [parents] },
    ...Object.fromEntries(NAMES.map((name) => [`${name}.`, child()])),
    'moved.short.': child({ sign: false }),
    'deep.ghost.short.': child({ servers: [successor] }),
    'hasty.long.': child({ apexNs: '@ 5 NS ns.hosting.' }),
  });
  resolvers.single = await startZonecut({ iterator: lab.roots });
  resolvers.cluster = await startCluster(lab.roots);
  resolvers.lossy = await startCluster(lab.roots, startLossyNats);
  for (const resolver of Object.values(resolvers)) {
    for (const name of NAMES) {
      for (const label of ['www', 'mail', 'www'])
        expect(await resolve(resolver, `${label}.${name}.`)).toBe(OLD);
    }
    expect(await resolve(resolver, 'alias.hosting.')).toBe(OLD);
  }

  const revoked = { delegation: () => '' };
  for (const zone of ['ghost.short.', 'hasty.long.', 'patient.long.']) await lab.zone(zone).update(revoked);
  await lab.zone('merged.short.').update({ delegation: () => `www.merged.short. A ${NEW}` });
  await lab.zone('rekeyed.short.').update({ records: data(NEW), sign: { keys: { second: 'active' } } });
  await lab
    .zone('moved.short.')
    .update({ records: data(NEW), delegation: () => 'moved.short. NS other.hosting.' });
  await lab
    .zone('hosting.')
    .update({ records: `alias 3600 CNAME www.ghost.short.\nother A ${lab.zone('hosting.').server.ipv4}` });
  await lab.zone('same.short.').update({ records: data(NEW) });
  failing.add('down.');
  await sleep(FLOOR_MS);
}, 180_000);

afterAll(async () => {
  await Promise.all(Object.values(resolvers).map((resolver) => resolver.stop()));
  await lab?.stop();
});

describe.for([
  ['one process', 'single'],
  ['services on NATS', 'cluster'],
  ['services that miss every purge event', 'lossy'],
])('%s', ([, which]) => {
  const now = (name, type?) => resolve(resolvers[which], name, type);

  test('a revoked domain is gone, with the zones below it and the aliases into it, whatever their TTLs', async () => {
    for (const name of ['alias.hosting.', 'www.deep.ghost.short.', 'www.ghost.short.', 'mail.ghost.short.']) {
      expect(await now(name), name).toBe('NXDOMAIN');
    }
  });

  test('wholly new servers, wholly new keys, or a cut that is gone each purge the cache', async () => {
    for (const name of ['www.moved', 'mail.moved', 'www.rekeyed', 'mail.rekeyed', 'www.merged']) {
      expect(await now(`${name}.short.`), name).toBe(NEW);
    }
    expect(await now('mail.merged.short.')).toBe('NXDOMAIN');
  });

  test('an unchanged delegation keeps its cache', async () => {
    expect([await now('www.same.short.'), await now('mail.same.short.')]).toEqual([OLD, OLD]);
  });

  test("the child's NS TTL counts too, and with long TTLs on both sides the parent is left alone", async () => {
    expect([await now('www.hasty.long.'), await now('www.patient.long.')]).toEqual(['NXDOMAIN', OLD]);
  });

  test('while the parent cannot be asked, data is served only as stale', async () => {
    expect(await now('www.orphan.down.')).toBe(`${OLD} EDE 3`);
  });
});

test('serve-stale does not revive a revoked domain when its parent then fails', async () => {
  await sleep(FLOOR_MS);
  failing.add('short.');
  for (const resolver of Object.values(resolvers)) {
    expect(await resolve(resolver, 'mail.deep.ghost.short.')).not.toContain(OLD);
    expect(await resolve(resolver, 'www.ghost.short.')).toBe('NXDOMAIN EDE 19');
  }
});
