/** Every service as a process of its own, on three NATS nodes, above a lab whose servers a test can hold up. */

import { connectNats } from '@zonecut/bus';
import { cacheV1, scannerV1, translogV1 } from '@zonecut/contracts';
import { makeHierarchy } from '@zonecut/evidence/testing';
import { runTool, startLab, startNatsCluster, startZonecut } from '@zonecut/lab';
import { appendFile, mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { KNOWN, ZONES, outcomeOf } from './load.ts';

/** Keeps some queries in hand at every moment. */
const SERVER_DELAY_MS = 60;

const DISK_BYTES = 8 * 1024 * 1024;

export const LIMITS = { iteratorWaiting: 40, gatewayWaiting: 200, shardBytes: 256 * 1024 };

/** The runner's mount namespace keeps this from the host. */
async function mountDisk(path, undo) {
  await mkdir(path);
  await runTool('mount', ['-t', 'tmpfs', '-o', `size=${DISK_BYTES}`, 'disk', path]);
  undo.push(() => runTool('umount', ['--lazy', path]));
  return path;
}

/** Resolves with the function that makes room again. */
export async function fillDisk({ dataDir }) {
  const ballast = join(dataDir, 'ballast');
  const error = await appendFile(ballast, Buffer.alloc(DISK_BYTES)).catch((error) => error);
  if (error?.code !== 'ENOSPC') throw new Error(`${dataDir} did not fill up`, { cause: error });
  const makeRoom = () => rm(ballast, { force: true });
  onTestFinished(makeRoom);
  return makeRoom;
}

/** Adds to `undo` what takes it down again, to be called in reverse. */
export async function deploy(undo) {
  async function kept(starting) {
    const started = await starting;
    undo.push(() => started.stop('SIGKILL'));
    return started;
  }
  const folder = await mkdtemp(join(tmpdir(), 'faults-'));
  undo.push(() => rm(folder, { recursive: true }));

  /** A query waits for the promise that is filed under its first label, less the digits. */
  const holds = new Map();
  const server = {
    async script({ question, forward }) {
      await (holds.get(question.name.firstLabel.replace(/\d+$/, ''))?.() ?? sleep(SERVER_DELAY_MS));
      return forward();
    },
  };
  // Unsigned, or the cache would deduce new names from the wildcard (RFC 8198) and ask no server.
  const zone = { records: '* A 192.0.2.1', sign: false, servers: [server] };
  const [nats, lab, hierarchy] = await Promise.all([
    kept(startNatsCluster()),
    kept(startLab({ 'example.': {}, ...Object.fromEntries(ZONES.map((name) => [name, zone])) })),
    makeHierarchy(),
  ]);
  const anchor = join(folder, 'root.key');
  await writeFile(anchor, hierarchy.trustAnchor);

  const shared = {
    bus: { url: nats.url, replicas: 3 },
    gateway: { maxWaiting: LIMITS.gatewayWaiting },
    iterator: { ...lab.roots, maxWaiting: LIMITS.iteratorWaiting },
    scanner: { parent: 'example.', zoneFile: lab.zone('example.').file, lease: 5, concurrency: 4 },
  };
  const start = (service, settings = {}, options = {}) =>
    kept(startZonecut({ ...shared, ...settings }, [service], options));
  const startShard = (shard) => start('cache', { cache: { shard, maxBytes: LIMITS.shardBytes } });
  const onDisk = async (name) => ({ dataDir: await mountDisk(join(folder, name), undo) });

  const [shards, iterators, gateways, codec, console] = await Promise.all([
    Promise.all(['left', 'right'].map(startShard)),
    Promise.all([start('iterator'), start('iterator')]),
    Promise.all([1, 2].map(() => start('gateway', { admin: { drainDelay: 2 } }))),
    start('codec'),
    start('console'),
  ]);
  const [log, coordinator, worker] = await Promise.all([
    start('translog', { iterator: { trustAnchors: [anchor] } }, await onDisk('log')),
    start('scanner', {}, await onDisk('coordinator')),
    start('scanworker'),
  ]);
  for (const gateway of gateways) await Promise.all(KNOWN.map((name) => outcomeOf(gateway, name)));

  const bus = await connectNats(nats.url, { name: 'test', replicas: 3 });
  undo.push(() => bus.close());
  let violations = 0;
  return {
    ...{
      nats,
      lab,
      holds,
      shards,
      iterators,
      gateways,
      codec,
      console,
      log,
      coordinator,
      worker,
      startShard,
    },
    newViolation: () => hierarchy.violation(violations++),
    logQueue: await bus.queue(translogV1.Entry),
    cacheClient: bus.client(cacheV1.CacheService),
    logClient: bus.client(translogV1.TranslogService),
    scannerClient: bus.client(scannerV1.ScannerService),
  };
}
