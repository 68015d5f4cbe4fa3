/** The shard's marks. Every look-up reads a few, so the latest are also kept decoded. */

import { cacheV1 } from '@zonecut/contracts';
import { detachedMark, type Mark, type MarkStore } from '@zonecut/revalidation';
import { LRUCache } from 'lru-cache';
import type { Slots } from './shelf.ts';

/** About 3 MB, beside the shard's own bound. */
const MAX_DECODED = 4096;

export class Marks implements MarkStore {
  private readonly decoded = new LRUCache<string, Mark>({ max: MAX_DECODED });

  constructor(private readonly slots: Slots) {}

  /** A mark is read whenever an item below it is, so it is never evicted before they are. */
  get(zone: string): Mark | undefined {
    if (!this.slots.touch(zone)) return undefined;
    const known = this.decoded.get(zone);
    if (known) return known;
    const stored = this.slots.get(zone, cacheV1.CutMark);
    if (stored) this.decoded.set(zone, detachedMark(stored));
    return stored;
  }

  set(zone: string, mark: Mark): void {
    this.slots.put(zone, cacheV1.CutMark, mark, Infinity);
    this.decoded.set(zone, detachedMark(mark));
  }
}
