/** How times grow with the log. Logs of all sizes take turns, so that a busy machine slows them alike. */

import { Name } from '@zonecut/wire';
import { randomFillSync, randomInt } from 'node:crypto';
import { join } from 'node:path';
import { LogStore } from '../src/store/log-store.ts';
import type { Accepted } from '../src/store/tables.ts';

const SIZES = [1000, 10_000, 100_000, 1_000_000];

/** Short entries and long transactions, so that filling is quick. Nothing is timed meanwhile. */
const FILL_BYTES = 100;
const FILL_BATCH = 100_000;

/** About a real violation by a TLD. */
const ENTRY_BYTES = 1000;

const ZONE = Name.parse('example.');

interface Operation {
  readonly rounds: number;
  /** Makes the arguments, and returns what is timed. */
  prepare(store: LogStore): () => unknown;
}

const OPERATIONS: Record<string, Operation> = {
  'inclusion proof': {
    rounds: 500,
    prepare({ published: { snapshot } }) {
      const index = randomInt(snapshot.size);
      return () => snapshot.inclusionProof(index, snapshot.size);
    },
  },
  'consistency proof': {
    rounds: 500,
    prepare({ published: { snapshot } }) {
      const oldSize = randomInt(1, snapshot.size);
      return () => snapshot.consistencyProof(oldSize, snapshot.size);
    },
  },
  'append 1': appending(1, 100),
  'append 64': appending(64, 30),
};

function appending(count: number, rounds: number): Operation {
  return {
    rounds,
    prepare(store) {
      const entries = randomEntries(count, ENTRY_BYTES);
      return () => store.append(entries);
    },
  };
}

function randomEntries(count: number, bytes: number): Accepted[] {
  const pool = randomFillSync(Buffer.alloc(count * bytes));
  return Array.from({ length: count }, (_, at) => {
    const leaf = pool.subarray(at * bytes, (at + 1) * bytes);
    // Spread over both indexes as real keys are, but in order, so that filling reads each page once.
    leaf.writeUint32BE(Math.floor(((at + Math.random()) / count) * 2 ** 32));
    return { leaf, identity: leaf.subarray(0, 32), names: [ZONE.child(leaf.toString('hex', 0, 4))] };
  });
}

async function filled(folder: string, size: number): Promise<LogStore> {
  const open = (): Promise<LogStore> => LogStore.open(join(folder, String(size)), { maxBytes: Infinity });
  const store = await open();
  for (let left = size; left > 0; left -= FILL_BATCH)
    await store.append(randomEntries(Math.min(left, FILL_BATCH), FILL_BYTES));
  await store.close();
  return open();
}

function median(times: readonly number[]): number {
  return times.toSorted((a, b) => a - b)[times.length >> 1] ?? NaN;
}

export async function measureGrowth(folder: string): Promise<object[]> {
  const stores: LogStore[] = [];
  for (const size of SIZES) stores.push(await filled(folder, size));

  const rows: object[] = [];
  for (const [name, operation] of Object.entries(OPERATIONS)) {
    const samples = stores.map((store) => ({ store, times: [] as number[] }));
    for (let round = 0; round < operation.rounds; round++)
      for (const { store, times } of samples) {
        const work = operation.prepare(store);
        const start = performance.now();
        await work();
        times.push(performance.now() - start);
      }
    const medians = samples.map(({ times }) => median(times));
    const cells = medians.map(
      (ms, at) =>
        [`at ${SIZES[at] ?? 0}`, `${ms.toFixed(2)} ms, ${(ms / (medians[0] ?? NaN)).toFixed(2)}x`] as const,
    );
    rows.push({ median: name, ...Object.fromEntries(cells) });
  }
  for (const store of stores) await store.close();
  return rows;
}
