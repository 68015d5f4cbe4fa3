import { stat } from 'node:fs/promises';
import type { ParentZone } from '../parent/parent-zone.ts';
import type { Store } from '../state/store.ts';
import { takeListing, takeRemoval } from './listings.ts';
import { SLICE } from './schedule.ts';

/** When a source was written: a file says so, and a transfer is as of now. Ask before reading it. */
export async function dateOf(zoneFile: string | undefined): Promise<number> {
  const file = zoneFile === undefined ? undefined : await stat(zoneFile).catch(() => undefined);
  return Math.min(file?.mtimeMs ?? Infinity, Date.now());
}

/** Brings the children in line with a whole zone, a slice at a time. Safe to repeat after any failure. */
export async function takeZone(
  store: Store,
  zone: ParentZone,
  asOf: number,
  signal?: AbortSignal,
): Promise<void> {
  for (const slice of slices(zone.delegations())) {
    signal?.throwIfAborted();
    await store.write((now) => slice.forEach((listed) => takeListing(store, listed, asOf, now)));
  }
  for (const domains of slices(store.children.domains())) {
    if (store.children.count === zone.size) return;
    signal?.throwIfAborted();
    const gone = domains.filter((domain) => !zone.find(domain));
    await store.write((now) => gone.forEach((domain) => takeRemoval(store, domain, now)));
  }
}

export function* slices<T>(items: Iterable<T>): Generator<T[]> {
  let slice: T[] = [];
  for (const item of items) {
    if (slice.push(item) < SLICE) continue;
    yield slice;
    slice = [];
  }
  if (slice.length > 0) yield slice;
}
