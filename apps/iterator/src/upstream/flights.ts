/** The exchanges that one question has under way. A slow one stays open while the next server is asked. */

import type { OpenStep } from '../explain/trace.ts';
import type { Clock } from '../environment.ts';

export interface Flight<Attempt> {
  readonly attempt: Attempt;
  readonly step: OpenStep | undefined;
}

export interface Arrival<Attempt, Exchange> extends Flight<Attempt> {
  readonly exchange: Exchange;
}

type Landing<Attempt, Exchange> = Arrival<Attempt, Exchange> | { readonly defect: Error };

export class Flights<Attempt, Exchange> {
  /** An attempt stays here until `next` has handed over its arrival. */
  private open: readonly Attempt[] = [];
  private landed: readonly Landing<Attempt, Exchange>[] = [];
  /** Set while `next` is waiting. */
  private wake: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  get anyOpen(): boolean {
    return this.open.length > 0;
  }

  has(attempt: Attempt): boolean {
    return this.open.includes(attempt);
  }

  add({ attempt, step }: Flight<Attempt>, pending: Promise<Exchange>): void {
    this.open = this.open.length === 0 ? [attempt] : [...this.open, attempt];
    // A defect surfaces in `next`. If nobody is waiting any more, it must not end the process.
    pending.then(
      (exchange) => this.land({ attempt, step, exchange }),
      (defect: unknown) => this.land({ defect: defect as Error }),
    );
  }

  /** The next exchange to end, or undefined if none does before the instant. */
  next(until: number): Promise<Arrival<Attempt, Exchange> | undefined> {
    return new Promise((resolve, reject) => {
      let cancel: (() => void) | undefined;
      const wake = (): void => {
        cancel?.();
        this.wake = undefined;
        const landing = this.takeLanding();
        if (landing && 'defect' in landing) reject(landing.defect);
        else resolve(landing);
      };
      this.wake = wake;
      // One more turn of the event loop: after a stall, timers run before replies that are already here.
      const expire = (): void => void (cancel = this.clock.after(0, wake));
      if (this.landed.length > 0) wake();
      else cancel = this.clock.after(Math.ceil(until - this.clock.now()), expire);
    });
  }

  private takeLanding(): Landing<Attempt, Exchange> | undefined {
    const landing = this.landed[0];
    this.landed = this.landed.slice(1);
    if (landing && 'attempt' in landing) this.open = this.open.filter((each) => each !== landing.attempt);
    return landing;
  }

  private land(landing: Landing<Attempt, Exchange>): void {
    this.landed = this.landed.length === 0 ? [landing] : [...this.landed, landing];
    this.wake?.();
  }
}
