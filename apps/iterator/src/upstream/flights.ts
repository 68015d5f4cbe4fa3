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

export class Flights<Attempt, Exchange> {
  /** An attempt stays here until `next` has handed over its arrival. */
  private open: readonly Attempt[] = [];
  /** Each gives an exchange that has ended, or throws the defect that ended it. */
  private readonly ended: (() => Arrival<Attempt, Exchange>)[] = [];
  private wake: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  get anyOpen(): boolean {
    return this.open.length > 0;
  }

  has(attempt: Attempt): boolean {
    return this.open.includes(attempt);
  }

  add({ attempt, step }: Flight<Attempt>, pending: Promise<Exchange>): void {
    this.open = this.open.concat([attempt]);
    // A defect surfaces in `next`. If nobody is waiting any more, it must not end the process.
    pending.then(
      (exchange) => this.land(() => ({ attempt, step, exchange })),
      (error: unknown) =>
        this.land(() => {
          throw error;
        }),
    );
  }

  /** The next exchange to end, or undefined if none does before the instant. */
  next(until: number): Promise<Arrival<Attempt, Exchange> | undefined> {
    const waited = this.ended.length > 0 ? Promise.resolve() : this.wait(until);
    return waited.then(() => {
      const arrival = this.ended.shift()?.();
      if (arrival) this.open = this.open.toSpliced(this.open.indexOf(arrival.attempt), 1);
      return arrival;
    });
  }

  private wait(until: number): Promise<void> {
    return new Promise((resolve) => {
      // One more turn of the event loop: after a stall, timers run before replies that are already here.
      let cancel = this.clock.after(Math.ceil(until - this.clock.now()), () => {
        cancel = this.clock.after(0, resolve);
      });
      this.wake = () => {
        cancel();
        resolve();
      };
    });
  }

  private land(outcome: () => Arrival<Attempt, Exchange>): void {
    this.ended.push(outcome);
    this.wake?.();
  }
}
