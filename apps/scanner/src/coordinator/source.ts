import type { Stoppable } from '@zonecut/bus';
import type { Telemetry } from '@zonecut/telemetry';
import { type ParentSource, readParentZone } from '../parent/parent-zone.ts';
import type { Store } from '../state/store.ts';
import { dateOf, takeZone } from './reading.ts';
import { Routine } from './routine.ts';

/** A source that cannot be read stops applying, so it is tried again sooner than `scanner.refresh`. */
const RETRY_MS = 60_000;

/** Reads the zone file or the transfer at the start, at `scanner.refresh` and on request. */
export class SourceReader implements Stoppable {
  /** Why the last reading failed. Empty if it did not. */
  problem = '';
  /** When the last complete reading ended. 0 if none has. */
  private readAt = 0;
  /** The children are partly old and partly new. */
  private isTaking = false;
  private dueAt = 0;
  private readonly routine: Routine;

  constructor(
    private readonly store: Store,
    private readonly source: ParentSource,
    private readonly log: Telemetry['log'],
    private readonly onRead: () => void,
  ) {
    const pauseMs = Math.min(store.settings.refresh * 1000, RETRY_MS);
    this.routine = new Routine(
      pauseMs,
      (signal) => this.readIfDue(signal),
      (error) => this.fail(error),
    );
  }

  get isFirstReading(): boolean {
    return this.readAt === 0 && this.problem === '';
  }

  /** Whether the children can be taken for what the parent publishes. */
  get isSound(): boolean {
    return this.readAt > 0 && this.problem === '' && !this.isTaking;
  }

  reload(): void {
    this.dueAt = 0;
    this.routine.wake();
  }

  stop(): Promise<void> {
    return this.routine.stop();
  }

  private async readIfDue(signal: AbortSignal): Promise<boolean> {
    const { store } = this;
    if (Date.now() < this.dueAt) return false;
    this.dueAt = Date.now() + store.settings.refresh * 1000;
    const asOf = await dateOf(store.settings.zoneFile);
    const zone = await readParentZone(this.source, { signal });
    try {
      this.isTaking = true;
      await takeZone(store, zone, asOf, signal);
    } finally {
      await zone.close();
    }
    [this.isTaking, this.problem, this.readAt] = [false, '', Date.now()];
    this.log.info({ children: zone.size }, 'the delegations are read');
    this.onRead();
    return false;
  }

  private fail(error: unknown): void {
    [this.isTaking, this.dueAt] = [false, 0];
    this.problem = error instanceof Error ? error.message : String(error);
    this.log.error(`the delegations cannot be read, and nothing is applied until they can: ${this.problem}`);
  }
}
