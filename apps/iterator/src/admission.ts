/** Sheds load before memory grows, and keeps one slow zone from taking every place. */

import { Ede, type Name } from '@zonecut/wire';
import { failure, type Failure } from './failure.ts';

export interface Applicant {
  /** Only the admission changes it. */
  isAdmitted: boolean;
}

export class Admission {
  /** Resolutions that have gone upstream and not yet ended. */
  waiting = 0;
  private readonly perZone = new Map<string, number>();

  constructor(private readonly limits: { maxWaiting: number; maxWaitingPerZone: number }) {}

  /** Runs a question to a zone's servers if there is room. A resolution, once admitted, keeps its place. */
  run<T>(resolution: Applicant, zone: Name, ask: () => Promise<T>): Promise<T | Failure> {
    const refusal = this.refusalOf(resolution, zone);
    if (refusal) return Promise.resolve(failure('overload', Ede.OTHER, refusal));
    if (!resolution.isAdmitted) this.waiting++;
    resolution.isAdmitted = true;
    const outcome = ask();
    // Every cold name passes through the root and a TLD, so a crowd there is no sign of trouble.
    if (zone.labelCount <= 1) return outcome;
    this.adjust(zone, 1);
    const leave = (): void => this.adjust(zone, -1);
    outcome.then(leave, leave);
    return outcome;
  }

  release(resolution: Applicant): void {
    if (resolution.isAdmitted) this.waiting--;
    resolution.isAdmitted = false;
  }

  private refusalOf(resolution: Applicant, zone: Name): string | undefined {
    const { maxWaiting, maxWaitingPerZone } = this.limits;
    if (this.waiting >= maxWaiting && !resolution.isAdmitted)
      return `${maxWaiting} queries are waiting for servers`;
    if ((this.perZone.get(zone.key) ?? 0) >= maxWaitingPerZone)
      return `${maxWaitingPerZone} queries are waiting for the servers of ${zone.toString()}`;
    return undefined;
  }

  private adjust(zone: Name, change: number): void {
    const count = (this.perZone.get(zone.key) ?? 0) + change;
    if (count > 0) this.perZone.set(zone.key, count);
    else this.perZone.delete(zone.key);
  }
}
