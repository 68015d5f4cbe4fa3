import { ask, duringTest, runZonecut, startLab, type Endpoint, type Lab } from '@zonecut/lab';
import { Flag, Rcode } from '@zonecut/wire';
import dnsPacket from 'dns-packet';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startCluster } from './cluster.ts';

/** So many that chance does not leave a shard or an iterator idle. */
const ZONES = Array.from({ length: 24 }, (_, index) => `zone${index}.example.`);
const servers = [{ script: ({ forward }) => forward() }];

let lab: Lab;
beforeAll(async () => {
  const records = 'www A 192.0.2.1\nwww TXT "text"\nmail A 192.0.2.2';
  lab = await startLab({
    'example.': {},
    ...Object.fromEntries(ZONES.map((zone) => [zone, { records, servers }])),
  });
});
afterAll(() => lab?.stop());

async function expectSecureAnswers(resolver: Endpoint, label: string, type: 'A' | 'TXT' = 'A') {
  for (const zone of ZONES) {
    const { rcode, flags, answer } = await ask(resolver, `${label}.${zone}`, type);
    expect([rcode, flags & Flag.AD, answer.length], zone).toEqual([Rcode.NOERROR, Flag.AD, 1]);
  }
}

test('both caches and both iterators take a share of the work', async () => {
  const cluster = await duringTest(startCluster(lab.roots));
  await expectSecureAnswers(cluster, 'www');

  for (const cache of cluster.caches)
    await expect.poll(() => cache.metric('zonecut_cache_entries')).toBeGreaterThan(0);
  for (const iterator of cluster.iterators)
    expect(await iterator.metric('zonecut_iterator_resolutions_total')).toBeGreaterThan(0);
});

test('what is in the caches outlives the gateway and the iterators', async () => {
  const cluster = await duringTest(startCluster(lab.roots));
  await expectSecureAnswers(cluster, 'www');
  await Promise.all([cluster.gateway, ...cluster.iterators].map((service) => service.restart()));

  const { queries } = lab.zone(ZONES[0]).server;
  const before = queries.length;
  await expectSecureAnswers(cluster, 'www');
  expect(queries.slice(before).map(({ question }) => question)).toEqual([]);
});

test('resolution goes on when one cache is killed, and then the other', async () => {
  const cluster = await duringTest(startCluster(lab.roots));
  await expectSecureAnswers(cluster, 'www');

  await cluster.caches[0].stop('SIGKILL');
  await expectSecureAnswers(cluster, 'www', 'TXT');
  await cluster.caches[1].stop('SIGKILL');
  await expectSecureAnswers(cluster, 'mail');
});

test('resolution goes on when an iterator is stopped', async () => {
  const cluster = await duringTest(startCluster(lab.roots));
  expect((await cluster.iterators[0].stop()).status).toBe(0);
  await expectSecureAnswers(cluster, 'www');
});

test('explain reaches an iterator over NATS', async () => {
  const { gateway } = await duringTest(startCluster(lab.roots));
  const name = `www.${ZONES[0]}`;
  const { stdout, stderr } = await runZonecut(['explain', name, '--config', gateway.configFile]);

  expect(stderr).toBe('');
  expect(stdout).toMatch(/^NOERROR +secure$/m);
  expect(stdout).toContain('192.0.2.1');
});

test('decode reaches the codec over NATS', async () => {
  const { codec } = await duringTest(startCluster(lab.roots));
  const query = dnsPacket.encode({ questions: [{ name: 'www.example', type: 'MX' }] });
  const { stdout, stderr } = await runZonecut(['decode', '--config', codec.configFile], { input: query });

  expect(stderr).toBe('');
  expect(stdout).toMatch(/www\.example\.\s+IN\s+MX/);
});
