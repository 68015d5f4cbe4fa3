/** The flushes that a shard must be told before it is used, since it may come back with what it had. */

import type { cacheV1 } from '@zonecut/contracts';
import { Name } from '@zonecut/wire';

/** Each costs a returning shard a pass over all that it holds. One that has missed an older one is emptied. */
const MAX_REMEMBERED = 32;

export interface PastFlush {
  readonly request: cacheV1.FlushRequest;
  /** The shards that have had it. */
  readonly told: Set<string>;
}

export class MissedFlushes {
  private readonly recent: PastFlush[] = [];
  private older: PastFlush | undefined;

  note({ name, subtree }: cacheV1.FlushRequest, present: Iterable<string>): void {
    this.recent.push({ request: { name: Uint8Array.from(name), subtree }, told: new Set(present) });
    const oldest = this.recent.length > MAX_REMEMBERED ? this.recent.shift() : undefined;
    if (!oldest) return;
    const told = [...oldest.told].filter((shard) => this.older?.told.has(shard) ?? true);
    this.older = { request: { name: Name.ROOT.toBytes(), subtree: true }, told: new Set(told) };
  }

  nextFor(shard: string): PastFlush | undefined {
    return [this.older, ...this.recent].find((flush) => flush && !flush.told.has(shard));
  }
}
