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
  private readonly open = new Map<Attempt, Promise<Arrival<Attempt, Exchange>>>();

  constructor(private readonly clock: Clock) {}

  get anyOpen(): boolean {
    return this.open.size > 0;
  }

  has(attempt: Attempt): boolean {
    return this.open.has(attempt);
  }

  add(flight: Flight<Attempt>, exchange: Promise<Exchange>): void {
    const arrival = exchange.then((result) => ({ ...flight, exchange: result }));
    // A defect surfaces in `next`. If nobody is waiting any more, it must not end the process.
    arrival.catch(() => undefined);
    this.open.set(flight.attempt, arrival);
  }

  /** The next exchange to end, or undefined if none does before the instant. */
  async next(until: number): Promise<Arrival<Attempt, Exchange> | undefined> {
    let cancel = (): void => undefined;
    const timeout = new Promise<undefined>((resolve) => {
      // One more turn of the event loop: after a stall, timers run before replies that are already here.
      cancel = this.clock.after(until - this.clock.now(), () => {
        cancel = this.clock.after(0, () => resolve(undefined));
      });
    });
    const arrival = await Promise.race([...this.open.values(), timeout]).finally(() => cancel());
    if (arrival) this.open.delete(arrival.attempt);
    return arrival;
  }
}
