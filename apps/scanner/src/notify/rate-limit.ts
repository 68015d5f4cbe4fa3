import { LRUCache } from 'lru-cache';

const MINUTE_MS = 60_000;

/** A few megabytes. A flood from more sources than this still meets the limit on all of them together. */
const MAX_KEYS = 20_000;

/** A token bucket for each key, which holds a minute's allowance. */
export class RateLimit {
  /** When each bucket is full again. */
  private readonly fullAt = new LRUCache<string, number>({ max: MAX_KEYS });

  constructor(private readonly perMinute: number) {}

  admits(key = '', now = performance.now()): boolean {
    const cost = MINUTE_MS / this.perMinute;
    const debt = Math.max(0, (this.fullAt.get(key) ?? now) - now);
    // Half a token of slack, against rounding.
    if (debt + cost / 2 > MINUTE_MS) return false;
    this.fullAt.set(key, now + debt + cost);
    return true;
  }
}
