import { HttpError } from '@zonecut/telemetry';

/** An open page makes about one call a second. The console may share its event loop with a gateway. */
const CALLS_PER_SECOND = 50;
const BURST = 100;

/** Leaves most of the admin server's 64 connections to probes and scrapes. */
const MAX_IN_FLIGHT = 16;

/** Only admitted callers count, so that a stranger cannot use up an operator's share. */
export class Throttle {
  private credit = BURST;
  private creditedAt = -Infinity;
  private inFlight = 0;

  constructor(private readonly now: () => number = () => performance.now()) {}

  async run<T>(call: () => Promise<T>): Promise<T> {
    const now = this.now();
    this.credit = Math.min(BURST, this.credit + ((now - this.creditedAt) / 1000) * CALLS_PER_SECOND);
    this.creditedAt = now;
    if (this.credit < 1) throw new HttpError(429, `the console takes ${CALLS_PER_SECOND} calls a second`);
    if (this.inFlight >= MAX_IN_FLIGHT)
      throw new HttpError(429, `the console has ${MAX_IN_FLIGHT} calls in hand`);
    this.credit--;
    this.inFlight++;
    try {
      return await call();
    } finally {
      this.inFlight--;
    }
  }
}
