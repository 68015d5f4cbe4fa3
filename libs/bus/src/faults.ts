import type { Logger } from 'pino';
import { Status, StatusError, messageOf } from './status.ts';

export type BusLog = Pick<Logger, 'info' | 'warn' | 'error'>;

/** A fault on the query path can repeat thousands of times a second, and writing a log line blocks. */
const REPORT_INTERVAL_MS = 1000;

/** Logs what went wrong with a message, at most once a second for each subject. */
export class Faults {
  private readonly reportedAt = new Map<string, number>();

  constructor(private readonly log: BusLog | undefined) {}

  report(subject: string, what: string, error: unknown): void {
    const now = performance.now();
    if (now - (this.reportedAt.get(subject) ?? -Infinity) < REPORT_INTERVAL_MS) return;
    this.reportedAt.set(subject, now);
    this.log?.error({ subject, err: error }, what);
  }

  /** What the caller is told when a handler throws. Anything but a `StatusError` is a bug, and is logged. */
  ofHandler(subject: string, error: unknown): StatusError {
    if (error instanceof StatusError) return error;
    this.report(subject, 'a call handler failed', error);
    return new StatusError(Status.INTERNAL, `${subject} failed: ${messageOf(error)}`);
  }
}
