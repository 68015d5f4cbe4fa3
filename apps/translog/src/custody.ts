/** Stands between the store and all who use it, so that one sign of damage stops them all. */

import { Status, StatusError } from '@zonecut/bus';
import { ConfigError } from '@zonecut/config';
import { TroubleLog } from '@zonecut/serving';
import { StorageError } from '@zonecut/storage';
import type { Telemetry } from '@zonecut/telemetry';
import type { LogStore } from './store/log-store.ts';

const ADVICE: Record<StorageError['fault'], string> = {
  locked: 'a log has one writer, so give this process another dataDir, or set translog.enabled to false',
  damaged: 'put back what was lost, or move the whole folder away to begin a new log with a new key',
  newer: 'run the release that wrote it',
  failed: 'mend that, or set translog.enabled to false',
};

export class Custody {
  /** Resolves with the reason, if the log stops for good. */
  readonly halted: Promise<ConfigError>;
  private announce: ((reason: ConfigError) => void) | undefined;
  private store: LogStore | undefined;
  private isHalted = false;
  private readonly trouble: TroubleLog;

  constructor(log: Telemetry['log']) {
    this.halted = new Promise((resolve) => (this.announce = resolve));
    this.trouble = new TroubleLog(log);
  }

  /** Undefined unless the log is running. */
  get running(): LogStore | undefined {
    return this.isHalted ? undefined : this.store;
  }

  async open(open: () => Promise<LogStore>): Promise<void> {
    try {
      this.store = await open();
    } catch (error) {
      if (!(error instanceof StorageError || error instanceof ConfigError)) throw error;
      this.halt(error);
    }
  }

  /** Storage's failures become a `StatusError`. Callers may be strangers, so it names no file. */
  async use<T>(work: (store: LogStore) => T | Promise<T>): Promise<T> {
    const store = this.running;
    if (!store) throw stopped();
    try {
      return await work(store);
    } catch (error) {
      if (!(error instanceof StorageError)) throw error;
      if (error.fault === 'failed') {
        this.trouble.warn(`the transparency log cannot use its disk, and will try again: ${error.message}`);
        throw new StatusError(Status.UNAVAILABLE, 'the log cannot use its disk; try again');
      }
      this.halt(error);
      throw stopped();
    }
  }

  /** A halted log keeps its lock until then, so that no other process takes over a damaged one. */
  async close(): Promise<void> {
    const { store } = this;
    this.store = undefined;
    await store?.close();
  }

  private halt(cause: StorageError | ConfigError): void {
    const advice = cause instanceof StorageError ? `; ${ADVICE[cause.fault]}` : '';
    this.isHalted = true;
    this.announce?.(
      new ConfigError(`the transparency log has stopped: ${cause.message}${advice}`, { cause }),
    );
  }
}

function stopped(): StatusError {
  return new StatusError(Status.FAILED_PRECONDITION, "the log has stopped; its operator's log says why");
}
