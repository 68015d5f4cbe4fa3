import type { Telemetry } from '@zonecut/telemetry';

/** Trouble comes with every query, and a line for each would be a second outage. */
const QUIET_MS = 60_000;

/** Logs each kind of trouble once a minute. What may hold a client's name or address goes to debug. */
export class TroubleLog {
  private readonly loggedAt = new Map<string, number>();

  constructor(private readonly log: Telemetry['log']) {}

  /** The message must be one of a fixed few. */
  warn(message: string): void {
    if (this.isDue(message)) this.log.warn(message);
  }

  /** An error that should not happen. Its message may quote a query, so only its place is logged. */
  fault(error: unknown): void {
    this.log.debug({ err: error }, 'a query failed');
    if (!this.isDue('fault')) return;
    const { name, stack = '' } = error instanceof Error ? error : new Error();
    const at = stack.match(/(?<=^ {4}at ).*/gm);
    this.log.error({ type: name, at }, 'a query failed on an internal error; the debug level shows more');
  }

  private isDue(kind: string): boolean {
    const now = performance.now();
    if (now < (this.loggedAt.get(kind) ?? -Infinity) + QUIET_MS) return false;
    this.loggedAt.set(kind, now);
    return true;
  }
}
