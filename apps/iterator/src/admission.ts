/** Sheds load before memory grows, and keeps one slow zone from taking every place. */

import { Ede, type Name } from '@zonecut/wire';
import { failure, type Failure } from './failure.ts';

export class Admission {
  /** Resolutions that have gone upstream and not yet ended. */
  readonly waiting = new Set<object>();
  private readonly perZone = new Map<string, number>();

  constructor(private readonly limits: { maxWaiting: number; maxWaitingPerZone: number }) {}

  /** Runs a question to a zone's servers if there is room. A resolution, once admitted, keeps its place. */
  async run<T>(resolution: object, zone: Name, ask: () => Promise<T>): Promise<T | Failure> {
    const { maxWaiting, maxWaitingPerZone } = this.limits;
    if (!this.waiting.has(resolution) && this.waiting.size >= maxWaiting) {
      return failure('overload', Ede.OTHER, `${maxWaiting} queries are waiting for servers`);
    }
    // Every cold name passes through the root and a TLD, so a crowd there is no sign of trouble.
    if (zone.labelCount > 1 && (this.perZone.get(zone.key) ?? 0) >= maxWaitingPerZone) {
      const text = `${maxWaitingPerZone} queries are waiting for the servers of ${zone.toString()}`;
      return failure('overload', Ede.OTHER, text);
    }
    this.waiting.add(resolution);
    this.adjust(zone, 1);
    try {
      return await ask();
    } finally {
      this.adjust(zone, -1);
    }
  }

  release(resolution: object): void {
    this.waiting.delete(resolution);
  }

  private adjust(zone: Name, change: number): void {
    const count = (this.perZone.get(zone.key) ?? 0) + change;
    if (count > 0) this.perZone.set(zone.key, count);
    else this.perZone.delete(zone.key);
  }
}
