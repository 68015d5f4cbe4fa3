/** Traces as a collector gets them, from processes that share nothing but NATS. */

import {
  ask,
  claimPort,
  createAuthority,
  dig,
  runTool,
  startLab,
  startNats,
  startZonecut,
} from '@zonecut/lab';
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { startCollector } from './collector.ts';

const [TRUSTED, CLIENT, STRANGER] = ['127.0.0.1', '127.0.0.77', '127.0.1.1'];
const CALLER_SPAN = 'b7ad6b7169203331';
const RESOLVE = 'codec-gateway: iterator.Resolve > iterator: iterator.Resolve';

const running = [];
const keep = async (starting) => running[running.push(await starting) - 1];
let lab, collector, authority, gateway, dohPort, start;

beforeAll(async () => {
  const hosting = { software: 'nsd' };
  let nats;
  [collector, authority, nats, lab] = await Promise.all(
    [
      startCollector(),
      createAuthority(),
      startNats(),
      startLab({
        '.': { servers: [{ software: 'nsd' }] },
        'flagged.': { sign: { keys: { first: 'flagged' } }, servers: [hosting] },
        'parent.': { records: '* A 192.0.2.1', servers: [{ updates: true }] },
        'leaving.parent.': { records: '@ CDS 0 0 0 00\n@ CDNSKEY 0 3 0 AA==', servers: [hosting] },
      }),
    ].map(keep),
  );
  const { certFile, keyFile } = await authority.issue({ addresses: [TRUSTED] });
  const [port, { server, file }] = [await claimPort(), lab.zone('parent.')];
  dohPort = await claimPort();
  const settings = {
    bus: { url: nats.url },
    iterator: lab.roots,
    gateway: {
      listen: [`udp://127.0.0.1:${port}`, `https://127.0.0.1:${dohPort}`],
      tls: { cert: certFile, key: keyFile },
      allow: ['127.0.0.0/24'],
      tracing: { trust: [TRUSTED] },
      workers: 2,
    },
    scanner: {
      parent: 'parent.',
      zoneFile: file,
      apply: { target: 'update', update: { server: server.address, key: server.key } },
    },
  };
  vi.stubEnv('OTEL_EXPORTER_OTLP_ENDPOINT', collector.url);
  vi.stubEnv('OTEL_BSP_SCHEDULE_DELAY', '100');
  start = (...services) => keep(startZonecut(settings, services));
  await start('cache', 'translog');
  await Promise.all([start('gateway', 'codec'), start('iterator')]);
  gateway = { address: '127.0.0.1', port };
});
afterAll(async () => {
  vi.unstubAllEnvs();
  await Promise.all(running.splice(4).map((process) => process.stop()));
  await Promise.all(running.map((each) => each.stop()));
});

const queriesFor = (name) =>
  collector.spans.filter((span) => span.name === 'query' && span.attributes['dns.question.name'] === name);

async function queryFor(name) {
  await expect.poll(() => queriesFor(name)).not.toEqual([]);
  return queriesFor(name)[0];
}

const expectPaths = (traceId, paths) =>
  expect.poll(() => collector.paths(traceId)).toEqual(expect.arrayContaining(paths));

async function overDoh(from, name, traceparent) {
  const url = `https://127.0.0.1:${dohPort}/dns-query?name=${name}`;
  const options = ['-sf', '--noproxy', '*', '--cacert', authority.caFile, '--interface', from];
  return JSON.parse(await runTool('curl', [...options, '-H', `traceparent: ${traceparent}`, url])).Status;
}

test('one trace follows a query through gateway, iterator, cache, each server and the log', async () => {
  await dig(gateway, '-b', CLIENT, '+subnet=203.0.113.0/24', 'flagged.', 'SOA');
  const { traceId, parentSpanId, attributes } = await queryFor('flagged.');
  expect(parentSpanId).toBeUndefined();
  expect(attributes).toMatchObject({
    'zonecut.type': 'SOA',
    'zonecut.rcode': 'NOERROR',
    'zonecut.hit': false,
  });

  const [served, queue] = [`codec-gateway: query > ${RESOLVE}`, 'translog.event.Entry.queue'];
  await expectPaths(traceId, [
    `${served} > iterator: cache.Lookup > cache-translog: cache.Lookup`,
    `${served} > iterator: cache.Store > cache-translog: cache.Store`,
    `${served} > iterator: lookup > iterator: exchange`,
    `${served} > iterator: lookup > iterator: validation`,
    `${served} > iterator: send ${queue} > cache-translog: process ${queue}`,
  ]);
  const spans = collector.inTrace(traceId);
  const exchanges = spans
    .filter(({ name }) => name === 'exchange')
    .map((span) => span.attributes['zonecut.subject']);
  for (const { ipv4, ipv6 } of ['.', 'flagged.'].map((zone) => lab.zone(zone).server))
    expect(exchanges.filter((subject) => subject.includes(ipv4) || subject.includes(ipv6))).not.toEqual([]);
  expect(spans.map((span) => span.attributes)).toContainEqual(
    expect.objectContaining({ 'zonecut.log.duplicate': false }),
  );
  expect(JSON.stringify(collector.spans)).not.toMatch(/127\.0\.0\.77|203\.0\.113/);
});

test('on any thread, a miss is joined to its resolution, and a hit is one span', async () => {
  // Each query has a new source port, so both threads get some.
  const names = Array.from({ length: 24 }, () => 'www.parent.');
  for (const name of names) await ask(gateway, name);
  await expect.poll(() => queriesFor('www.parent.')).toHaveLength(names.length);
  const hits = queriesFor('www.parent.').filter(({ attributes }) => attributes['zonecut.hit']);
  expect(hits.length).toBeGreaterThanOrEqual(names.length - 2);
  for (const span of queriesFor('www.parent.')) {
    if (hits.includes(span)) expect(collector.paths(span.traceId)).toEqual(['codec-gateway: query']);
    else await expectPaths(span.traceId, [`codec-gateway: query > ${RESOLVE}`]);
  }
});

test("on DoH, only a trusted client's traceparent is followed, and a stranger leaves no span", async () => {
  const [sampled, unsampled, untrusted] = [0, 1, 2].map(() => randomBytes(16).toString('hex'));
  expect([
    await overDoh(STRANGER, 'stranger.parent', `00-${untrusted}-${CALLER_SPAN}-01`),
    await overDoh(TRUSTED, 'unsampled.parent', `00-${unsampled}-${CALLER_SPAN}-00`),
    await overDoh(TRUSTED, 'sampled.parent', `00-${sampled}-${CALLER_SPAN}-01`),
    await overDoh(CLIENT, 'untrusted.parent', `00-${untrusted}-${CALLER_SPAN}-00`),
    await overDoh(TRUSTED, 'garbled.parent', '00-xyz'),
  ]).toEqual([5, 0, 0, 0, 0]);

  const whole = [
    `codec-gateway: GET > codec-gateway: query > ${RESOLVE}`,
    'codec-gateway: GET > codec-gateway: codec.Translate > codec-gateway: codec.Translate',
  ];
  const requestIn = async (traceId) => {
    await expectPaths(traceId, whole);
    return collector.inTrace(traceId).find(({ name }) => name === 'GET');
  };
  expect((await requestIn(sampled)).parentSpanId).toBe(CALLER_SPAN);
  const restarted = await requestIn((await queryFor('untrusted.parent.')).traceId);
  expect(restarted.links).toMatchObject([{ traceId: untrusted, spanId: CALLER_SPAN }]);
  expect((await requestIn((await queryFor('garbled.parent.')).traceId)).parentSpanId).toBeUndefined();
  expect([...collector.inTrace(untrusted), ...collector.inTrace(unsampled)]).toEqual([]);
  expect(JSON.stringify(collector.spans)).not.toMatch(/stranger|unsampled/);
  expect(
    collector.spans.filter(({ name, parentSpanId }) => name.endsWith('Translate') && !parentSpanId),
  ).toEqual([]);
});

test('one trace follows a scan from the coordinator to a worker, the servers and the parent', async () => {
  await Promise.all([start('scanner'), start('scanworker')]);
  const applied = () => collector.spans.find(({ name }) => name === 'apply');
  await expect
    .poll(() => applied()?.attributes)
    .toEqual({ 'zonecut.domain': 'leaving.parent.', 'zonecut.outcome': 'applied' });

  const [jobs, results] = ['Assignment', 'Result'].map((type) => `scanner.event.${type}.queue`);
  const taken = `scanner: scan > scanner: send ${jobs} > scanworker: process ${jobs}`;
  await expectPaths(applied().traceId, [
    `${taken} > scanworker: iterator.Resolve > iterator: iterator.Resolve`,
    `${taken} > scanworker: exchange`,
    `${taken} > scanworker: send ${results} > scanner: process ${results} > scanner: apply`,
  ]);
  const { ipv4, ipv6 } = lab.zone('leaving.parent.').server;
  const asked = collector
    .inTrace(applied().traceId)
    .filter(({ attributes }) => attributes['zonecut.type'] === 'CDS');
  expect(new Set(asked.map(({ attributes }) => attributes['server.address']))).toEqual(new Set([ipv4, ipv6]));
});
