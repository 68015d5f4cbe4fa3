/** Remembers failures, for longer each time that they recur (RFC 9520 §3.2). */

import { LRUCache } from 'lru-cache';
import type { Clock } from './environment.ts';

/** Outlasts the retries of one stub query. */
const FIRST_HOLD_MS = 5000;

/** RFC 8767's failure recheck timer: also the longest that a repair goes unnoticed. */
const LONGEST_HOLD_MS = 30_000;

/** A failure this long after the last hold ended is a new one. */
const FORGIVEN_AFTER_MS = 60_000;

/** A few megabytes. Forgetting a failure early costs only a retry. */
const MAX_HOLDS = 10_000;

export interface Hold<T> {
  readonly reason: T;
  readonly since: number;
  readonly until: number;
}

export class Backoff<T> {
  constructor(
    private readonly clock: Clock,
    private readonly holds = new LRUCache<string, Hold<T>>({ max: MAX_HOLDS }),
    private readonly prefix = '',
  ) {}

  /** Has keys of its own, within the same bound. */
  partition(name: string): Backoff<T> {
    return new Backoff(this.clock, this.holds, `${name} `);
  }

  get isEmpty(): boolean {
    return this.holds.size === 0;
  }

  active(key: string): Hold<T> | undefined {
    if (this.isEmpty) return undefined;
    const hold = this.holds.get(this.prefix + key);
    const now = this.clock.now();
    return hold && hold.since <= now && now < hold.until ? hold : undefined;
  }

  /** Whether the key is on hold, or has been of late. */
  hasFailed(key: string): boolean {
    const last = this.holds.get(this.prefix + key);
    return last !== undefined && this.clock.now() - last.until < FORGIVEN_AFTER_MS;
  }

  /** Failures during a hold belong to the same outage, and do not lengthen it. */
  failed(key: string, reason: T): void {
    if (this.active(key)) return;
    const since = this.clock.now();
    const last = this.holds.get(this.prefix + key);
    const doubled = last && this.hasFailed(key) ? 2 * (last.until - last.since) : FIRST_HOLD_MS;
    this.holds.set(this.prefix + key, { reason, since, until: since + Math.min(doubled, LONGEST_HOLD_MS) });
  }

  /** In every partition. */
  forgetAll(): void {
    this.holds.clear();
  }

  succeeded(key: string): void {
    this.holds.delete(this.prefix + key);
  }
}
