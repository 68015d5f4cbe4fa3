/** Verified entries a second: the whole service on the in-process bus, from the call or push to the disk. */

import { type Bus, createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { translogV1 } from '@zonecut/contracts';
import { makeHierarchy } from '@zonecut/evidence/testing';
import { silentTelemetry } from '@zonecut/telemetry';
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startTranslog } from '../src/index.ts';

const ENTRIES = 8000;
const CALLERS = 256;
const TIME_LIMIT_MS = 60_000;

type Offer = (bus: Bus, entries: readonly translogV1.Entry[]) => Promise<void>;

const submit: Offer = async (bus, entries) => {
  const client = bus.client(translogV1.TranslogService);
  const remaining = entries.values();
  const caller = async (): Promise<void> => {
    for (const entry of remaining) await client.submit({ entry }, { timeoutMs: TIME_LIMIT_MS });
  };
  await Promise.all(Array.from({ length: CALLERS }, caller));
};

const push: Offer = async (bus, entries) => {
  const queue = await bus.queue(translogV1.Entry);
  for (const entry of entries) await queue.push(entry);
};

export async function measureIntake(folder: string): Promise<object[]> {
  const rows: object[] = [];
  for (const [way, offer] of Object.entries({ submit, push })) {
    // New keys each time, so that no signature has been seen before.
    const hierarchy = await makeHierarchy();
    const entries = await Promise.all(Array.from({ length: ENTRIES }, (_, n) => hierarchy.violation(n)));
    const [anchor, dataDir] = [join(folder, `${way}.key`), join(folder, way)];
    writeFileSync(anchor, hierarchy.trustAnchor);
    const config = parseConfig({ dataDir, iterator: { trustAnchors: [anchor] } });
    const bus = createLocalBus();
    const service = await startTranslog({ config, bus, telemetry: silentTelemetry() });

    const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
    await offer(bus, entries);
    await untilPublished(bus);
    const [seconds, { user, system }] = [(performance.now() - start) / 1000, process.cpuUsage(cpuAtStart)];
    await service.stop();
    rows.push({
      way,
      'entries a second': Math.round(ENTRIES / seconds),
      'CPU µs each': Math.round((user + system) / ENTRIES),
      'bytes each on disk': Math.round(statSync(join(dataDir, 'translog/log.db')).size / ENTRIES),
    });
  }
  return rows;
}

async function untilPublished(bus: Bus): Promise<void> {
  const client = bus.client(translogV1.TranslogService);
  const deadline = performance.now() + TIME_LIMIT_MS;
  while ((await client.consistencyProof({ oldSize: 0, treeSize: 0 })).treeSize < ENTRIES) {
    if (performance.now() > deadline) throw new Error('the log did not take every entry');
    await sleep(20);
  }
}
