/** Whether the gateway may put a question again by itself. Shared by all calls, so that trouble makes no storm. */

/** A lost call looks like a slow one. So that slow ones add little to an overload, ten calls earn one repeat. */
const CALLS_PER_REPEAT = 10;

/** As many as an iterator holds by default, and so can take with it. */
const MAX_SAVED_REPEATS = 2000;

/** Long enough to reach another NATS node, or for a lone iterator to restart. Later, clients are told at once. */
const OUTAGE_GRACE_MS = 2000;

export class Retries {
  private credit = MAX_SAVED_REPEATS * CALLS_PER_REPEAT;
  private outageSince: number | undefined;

  noteCall(): void {
    this.credit = Math.min(this.credit + 1, MAX_SAVED_REPEATS * CALLS_PER_REPEAT);
  }

  noteResponse(): void {
    this.outageSince = undefined;
  }

  /** For a call that is overdue. */
  takeRepeat(): boolean {
    if (this.credit < CALLS_PER_REPEAT) return false;
    this.credit -= CALLS_PER_REPEAT;
    return true;
  }

  /** For a call that found no iterator or no bus. Trying again costs the iterators nothing. */
  isWorthWaiting(now: number): boolean {
    this.outageSince ??= now;
    return now - this.outageSince < OUTAGE_GRACE_MS;
  }
}
