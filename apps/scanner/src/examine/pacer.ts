/** The rate of queries to each address, as a leaky bucket. */

import { LRUCache } from 'lru-cache';

/** The addresses in use are far fewer, and forgetting an idle one loses nothing. */
const MAX_ADDRESSES = 100_000;

/** An idle address may get this much of its rate at once. */
const BURST_MS = 1000;

export class Pacer {
  private readonly emptyAt = new LRUCache<string, number>({ max: MAX_ADDRESSES });
  private readonly intervalMs: number;

  constructor(perSecond: number) {
    this.intervalMs = 1000 / perSecond;
  }

  /** How long a query would have to wait. */
  backlog(address: string, now: number): number {
    return Math.max(0, (this.emptyAt.get(address) ?? now) + this.intervalMs - BURST_MS - now);
  }

  /** Takes a place in the address's line, and returns how long to wait for it. */
  reserve(address: string, now: number): number {
    const wait = this.backlog(address, now);
    this.emptyAt.set(address, Math.max(this.emptyAt.get(address) ?? now, now) + this.intervalMs);
    return wait;
  }
}
