/** The table of docs/faults.md, row by row. Each test leaves the deployment whole for the next. */

import { Status } from '@zonecut/bus';
import { cacheV1, translogV1 } from '@zonecut/contracts';
import { runZonecut } from '@zonecut/lab';
import { Name, RRType } from '@zonecut/wire';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { LIMITS, deploy, fillDisk } from './deployment.ts';
import { ZONES, failuresIn, newName, outcomeOf, probe, startLoad } from './load.ts';

/** When a stub resolver gives up. */
const CLIENT_DEADLINE_MS = 5000;
const PATIENT = { timeoutMs: 30_000 };
/** For what waits on one JetStream election after another. */
const ELECTIONS = { timeout: 90_000, interval: 200 };

const undo = [];
let site;
beforeAll(async () => {
  site = await deploy(undo);
});
afterAll(async () => {
  for (const step of undo.reverse()) await step();
});

const each = (processes, ...metric) => Promise.all(processes.map((process) => process.metric(...metric)));
const total = async (...args) => (await each(...args)).reduce((sum, value) => sum + value);
const untilShards = (count) =>
  expect.poll(() => each(site.iterators, 'zonecut_iterator_cache_shards')).toEqual([count, count]);
const timesAsked = (name) =>
  site.lab.zone(ZONES[0]).server.queries.filter(({ question }) => `${question.name}`.toLowerCase() === name)
    .length;

async function isCached(name) {
  const request = {
    ...cacheV1.LookupRequest.decode(new Uint8Array()),
    name: Name.parse(name).toBytes(),
    type: RRType.A,
  };
  const found = ['left', 'right'].map((instance) =>
    site.cacheClient.lookup(request, { ...PATIENT, instance }),
  );
  return (await Promise.all(found)).some(({ entry }) => entry);
}

/** Pushes a new entry until the queue acknowledges it, as an iterator does. */
async function report() {
  const entry = await site.newViolation();
  await expect.poll(() => site.logQueue.push(entry).then(() => true), ELECTIONS).toBe(true);
  return entry;
}

/** Reads the log's one tile, so that nothing is added by asking. */
async function isLogged(entry) {
  const get = (path) => fetch(`${site.log.adminUrl}/log/${path}`);
  const size = (await (await get('checkpoint')).text()).split('\n')[1];
  const tile = Buffer.from(await (await get(`tile/entries/000.p/${size}`)).arrayBuffer());
  return tile.includes(Buffer.from(translogV1.Entry.encode(entry)));
}
const untilLogged = (entries) =>
  expect.poll(() => Promise.all(entries.map(isLogged)), ELECTIONS).toEqual(entries.map(() => true));

const childOf = async (domain) => (await site.scannerClient.getChild({ domain }, PATIENT)).child;
const scansOf = async (domain) => (await childOf(domain)).report?.scannedAt ?? 0;

/** A scan passes through the coordinator, a worker, and both of their queues. */
async function expectScanning() {
  const [domain, since] = [ZONES[0], Date.now()];
  await expect.poll(() => site.scannerClient.rescan({ domain }), ELECTIONS).toBeDefined();
  await expect.poll(() => scansOf(domain), ELECTIONS).toBeGreaterThanOrEqual(since);
}

test('each service restarted in turn with SIGTERM turns unready, drains and exits, and no query is lost', async () => {
  const { gateways, iterators, shards, codec, console, log, coordinator, worker } = site;
  const load = await startLoad(gateways);
  for (const service of [...gateways, ...iterators, ...shards, codec, console, log, coordinator, worker]) {
    await load.runFor(10);
    const exit = service.halt();
    if (gateways.includes(service)) {
      await expect.poll(() => probe(service)).toBe('stopping');
      expect(await probe(service, '/readyz/serving')).toBe('stopping');
      expect(await outcomeOf(service, newName())).toBe('answered');
    }
    expect(await exit).toMatchObject({ status: 0, stdout: expect.stringContaining('"stopped"') });
    await service.restart();
  }
  expect(failuresIn(await load.end())).toEqual({});
  await expectScanning();
});

test("the queries of an iterator that is killed are retried within the client's deadline", async () => {
  const [victim, survivor] = site.iterators;
  const load = await startLoad(site.gateways, { timeoutMs: CLIENT_DEADLINE_MS });
  let release;
  const released = new Promise((resolve) => (release = resolve));
  site.holds.set('held', () => released);

  // The chance that the victim gets none of them is one in sixteen million.
  const names = Array.from({ length: 24 }, () => newName('held'));
  const outcomes = names.map((name) => outcomeOf(site.gateways[0], name, { timeoutMs: CLIENT_DEADLINE_MS }));
  await expect.poll(() => names.every(timesAsked), { interval: 10 }).toBe(true);
  const before = await survivor.metric('zonecut_iterator_resolutions_total');
  const killedAt = Date.now();
  await victim.halt('SIGKILL');
  release();

  expect(await Promise.all(outcomes)).toEqual(names.map(() => 'answered'));
  const queries = await load.end();
  expect(failuresIn(queries)).toEqual({});
  // No storm: the survivor has done little more than one resolution for each miss.
  const misses =
    names.length + queries.filter(({ kind, sentAt }) => kind === 'new' && sentAt > killedAt).length;
  expect((await survivor.metric('zonecut_iterator_resolutions_total')) - before).toBeLessThan(1.5 * misses);
  await victim.restart();
});

describe('a cache shard', () => {
  test('is killed, added and removed, and no query fails', async () => {
    const load = await startLoad(site.gateways);
    await untilShards(2);
    await site.shards[0].halt('SIGKILL');
    await untilShards(1);
    await load.runFor();
    const added = await site.startShard('added');
    await untilShards(2);
    await expect.poll(() => added.metric('zonecut_cache_lookups_total')).toBeGreaterThan(0);
    await site.shards[0].restart();
    await untilShards(3);
    expect((await added.stop()).status).toBe(0);
    await untilShards(2);
    expect(failuresIn(await load.end())).toEqual({});
  });

  test('is warm after a clean restart, but for what was flushed meanwhile', async () => {
    const { gateways, shards } = site;
    const load = await startLoad(gateways);
    await untilShards(2);
    // Asked at one gateway before and at the other after, so that only a shard can know them.
    const [flushed, ...names] = Array.from({ length: 9 }, () => newName('kept'));
    const askAll = (gateway) => Promise.all([flushed, ...names].map((name) => outcomeOf(gateway, name)));
    expect(new Set(await askAll(gateways[0]))).toEqual(new Set(['answered']));
    await expect.poll(() => Promise.all([flushed, ...names].map(isCached))).not.toContain(false);
    const before = names.map(timesAsked);

    await Promise.all(shards.map((shard) => shard.halt()));
    await untilShards(0);
    expect(await runZonecut(['flush', flushed, '--config', gateways[0].configFile])).toMatchObject({
      status: 0,
    });
    await Promise.all(shards.map((shard) => shard.restart()));
    await untilShards(2);

    expect(await Promise.all(names.map(isCached))).toEqual(names.map(() => true));
    expect(await isCached(flushed)).toBe(false);
    expect(new Set(await askAll(gateways[1]))).toEqual(new Set(['answered']));
    // Not all: on a busy machine, an iterator may give up waiting for a shard.
    expect(names.filter((name, index) => timesAsked(name) === before[index])).not.toEqual([]);
    expect(failuresIn(await load.end())).toEqual({});
  });
});

describe('the log', () => {
  test('is killed, and then has a full disk: nothing acknowledged is lost, and no query fails', async () => {
    const { log, logClient } = site;
    const load = await startLoad(site.gateways);
    const acknowledged = [];
    async function submit() {
      const entry = await site.newViolation();
      await logClient.submit({ entry }, PATIENT);
      acknowledged.push(entry);
    }
    await submit();
    acknowledged.push(await report());
    await log.halt('SIGKILL');
    acknowledged.push(await report(), await report());
    await load.runFor();
    await log.restart();
    await untilLogged(acknowledged);

    const makeRoom = await fillDisk(log);
    await expect(submit()).rejects.toMatchObject({ status: Status.UNAVAILABLE });
    // The log makes some room by folding its journal in, so the disk is kept full until queued entries meet that.
    async function failuresAfterReport() {
      await fillDisk(log);
      acknowledged.push(await report());
      return log.metric('zonecut_translog_submissions_total', { result: 'failed' });
    }
    await expect.poll(failuresAfterReport, { interval: 500 }).toBeGreaterThan(2);
    await makeRoom();
    await untilLogged(acknowledged);
    await submit();

    await log.halt('SIGKILL');
    await log.restart();
    await untilLogged(acknowledged);
    const audit = await runZonecut(['log', 'verify', `${log.adminUrl}/log`, '--config', log.configFile]);
    expect(audit).toMatchObject({ status: 0 });
    expect(failuresIn(await load.end())).toEqual({});
  });
});

describe('the coordinator', () => {
  test('is killed, and then has a full disk: nothing acknowledged is lost, and no query fails', async () => {
    const { coordinator, scannerClient } = site;
    const load = await startLoad(site.gateways);
    const setLock = (domain, locked) => scannerClient.setLock({ domain, locked }, PATIENT);
    await setLock(ZONES[1], true);
    await coordinator.halt('SIGKILL');
    await load.runFor();
    await coordinator.restart();

    const acknowledged = [ZONES[1]];
    const makeRoom = await fillDisk(coordinator);
    // The journal may have room of its own for a few more.
    const untilRefused = async () => {
      for (let round = 0; round < 1000; round++) await setLock(ZONES[7], round % 2 === 0);
    };
    await expect(untilRefused()).rejects.toMatchObject({ status: Status.UNAVAILABLE });
    await expect.poll(coordinator.log).toContain('disk is full');
    await load.runFor();
    await makeRoom();
    await setLock(ZONES[2], true);
    acknowledged.push(ZONES[2]);
    await expectScanning();

    await coordinator.halt('SIGKILL');
    await coordinator.restart();
    for (const domain of acknowledged) expect(await childOf(domain)).toMatchObject({ locked: true });
    expect(failuresIn(await load.end())).toEqual({});
  });
});

test('with five times more misses than it can resolve, hits are answered and all that is held is bounded', async () => {
  const { gateways, iterators, shards } = site;
  const [resolutionMs, tickMs, ticks] = [1000, 100, 50];
  const capacityPerTick = (iterators.length * LIMITS.iteratorWaiting * tickMs) / resolutionMs;
  site.holds.set('flood', () => sleep(resolutionMs));
  const load = await startLoad(gateways);
  const [flood, peaks] = [[], []];
  const sample = (processes, name, limit) =>
    each(processes, name).then((values) => [name, Math.max(...values) / limit]);
  for (let tick = 0; tick < ticks; tick++) {
    for (let count = 0; count < 5 * capacityPerTick; count++)
      flood.push(outcomeOf(gateways[count % 2], newName('flood')));
    if (tick % 10 === 9)
      peaks.push(
        sample(gateways, 'zonecut_gateway_waiting', LIMITS.gatewayWaiting),
        sample(iterators, 'zonecut_iterator_waiting', LIMITS.iteratorWaiting),
        sample(shards, 'zonecut_cache_bytes', LIMITS.shardBytes),
      );
    await sleep(tickMs);
  }
  const outcomes = await Promise.all(flood);
  const shed = outcomes.filter((outcome) => outcome.startsWith('SERVFAIL 0 overloaded: '));
  const answered = outcomes.filter((outcome) => outcome === 'answered');
  expect(new Set(outcomes)).toEqual(new Set([...shed, 'answered']));
  expect(shed.length).toBeGreaterThan(answered.length);
  expect((await Promise.all(peaks)).filter(([, share]) => !(share > 0 && share <= 1))).toEqual([]);

  expect(failuresIn((await load.end()).filter(({ kind }) => kind === 'known'))).toEqual({});
  await expect.poll(() => total(gateways, 'zonecut_gateway_waiting')).toBe(0);
  await expect.poll(() => total(iterators, 'zonecut_iterator_waiting')).toBe(0);
  expect(await outcomeOf(gateways[0], newName())).toBe('answered');
});

test('whichever NATS node is killed, no query fails or takes over 5 s, and the queues lose nothing', async () => {
  const { nats } = site;
  const load = await startLoad(site.gateways, { path: '/readyz/serving', timeoutMs: CLIENT_DEADLINE_MS });
  for (const node of nats.nodes) {
    await expect.poll(nats.isHealthy, ELECTIONS).toBe(true);
    const before = await report();
    await node.kill();
    const after = await report();
    await untilLogged([before, after]);
    await expectScanning();
    await load.runFor();
    await node.start();
  }
  expect(failuresIn(await load.end())).toEqual({});
});

test.each([
  ['with its store', false],
  ['with empty disks', true],
])(
  'while all of NATS is down known names are answered, and all recovers when it is back %s',
  async (_, emptied) => {
    const { nats, gateways } = site;
    await expect.poll(nats.isHealthy, ELECTIONS).toBe(true);
    const load = await startLoad(gateways, { path: '/readyz/serving' });
    await site.log.halt();
    const queued = await report();
    await Promise.all(nats.nodes.map((node) => node.kill()));
    await load.runFor(100);
    const reason = 'SERVFAIL 23 the gateway is cut off from the bus';
    for (const gateway of gateways) {
      expect(await probe(gateway)).toBe('NATS is not connected');
      expect(await outcomeOf(gateway, newName())).toBe(reason);
    }

    const stopped = [site.shards[0], site.worker];
    for (const service of stopped) expect((await service.halt()).status).toBe(0);
    await Promise.all([
      ...nats.nodes.map((node) => node.start({ emptied })),
      ...[site.log, ...stopped].map((service) => service.restart()),
    ]);
    await untilLogged([...(emptied ? [] : [queued]), await report()]);
    await untilShards(2);
    await expectScanning();
    const recoveredAt = Date.now();
    const queries = await load.end();
    expect(
      failuresIn(queries.filter(({ kind, sentAt }) => kind === 'known' || sentAt > recoveredAt)),
    ).toEqual({});
    const reasons = Object.keys(failuresIn(queries));
    expect(reasons.filter((each) => each !== 'SERVFAIL 14 no iterator is running')).toEqual([reason]);
  },
);
