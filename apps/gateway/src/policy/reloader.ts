/** Reads the policy's files again. All of them take effect together, or none does. */

import { type Config, ConfigError } from '@zonecut/config';
import type { Telemetry } from '@zonecut/telemetry';
import { type PolicyData, loadPolicy } from './load.ts';

type Log = Telemetry['log'];

export class Reloader {
  readonly outcomes = { applied: 0, failed: 0 };
  private readonly stopping = new AbortController();
  private running = Promise.resolve();
  private isQueued = false;

  constructor(
    private readonly settings: Config['gateway'],
    private readonly install: (data: PolicyData) => Promise<void>,
    private readonly log: Log,
  ) {}

  /** Resolves once the files as they are now have been tried, and never rejects. One reload runs at a time. */
  reload(): Promise<void> {
    if (this.isQueued) return this.running;
    this.isQueued = true;
    return (this.running = this.running.then(() => this.attempt()));
  }

  stop(): Promise<void> {
    this.stopping.abort();
    return this.running;
  }

  private async attempt(): Promise<void> {
    this.isQueued = false;
    try {
      const data = await loadPolicy(this.settings, this.stopping.signal);
      await this.install(data);
      this.outcomes.applied++;
      announce(data, this.log);
    } catch (error) {
      if (this.stopping.signal.aborted) return;
      this.outcomes.failed++;
      if (error instanceof ConfigError) this.log.error(`${error.message}; the policy in force stays`);
      else this.log.error({ err: error }, 'reloading failed; the policy in force stays');
    }
  }
}

export function announce(data: PolicyData, log: Log): void {
  for (const { file, table, skipped } of [...data.allowlists, ...data.blocklists]) {
    if (table.size === 0) log.warn({ file }, 'a list has no names');
    if (skipped > 0)
      log.warn({ file, skipped }, 'a list has entries that are not about a name, and do nothing');
  }
  log.info({ entries: countEntries(data) }, 'the local policy is in force');
}

/** By file. */
export function countEntries({ allowlists, blocklists }: PolicyData): Record<string, number> {
  return Object.fromEntries([...allowlists, ...blocklists].map(({ file, table }) => [file, table.size]));
}
