/** The one way into the log: verify, then commit with whatever else is waiting. */

import { Status, StatusError } from '@zonecut/bus';
import { translogV1 } from '@zonecut/contracts';
import {
  EvidenceError,
  type EvidencePolicy,
  checkEntry,
  describeEntry,
  identityOf,
  namesOf,
} from '@zonecut/evidence';
import type { Telemetry } from '@zonecut/telemetry';
import { Batcher } from './batcher.ts';
import type { Custody } from './custody.ts';
import type { Counts } from './metrics.ts';
import type { Outcome } from './store/log-store.ts';
import type { Accepted } from './store/tables.ts';
import { Turnstile } from './turnstile.ts';

/** About a second's work, and at most 64 MiB. */
const MAX_PENDING = 1024;

/** Signatures are checked on the thread pool, where a resolver's own checks must not wait behind a flood of ours. */
const MAX_VERIFYING = 8;

/** A commit holds the event loop, for some milliseconds at this size. */
const MAX_BATCH = 256;

/** Of each kind, so that a flood of entries is not also a flood of lines. All are counted. */
const MAX_LINES_PER_SECOND = 10;

export class Intake {
  private readonly pending = new Set<Promise<unknown>>();
  private readonly verifying = new Turnstile(MAX_VERIFYING);
  private readonly commits: Batcher<Accepted, Outcome & { checkpoint: string }>;
  private readonly lines = { second: 0, added: 0, invalid: 0 };
  private wasFull = false;

  constructor(
    custody: Custody,
    private readonly policy: EvidencePolicy,
    private readonly counts: Counts,
    private readonly log: Telemetry['log'],
  ) {
    this.commits = new Batcher(MAX_BATCH, (entries) =>
      custody.use(async (store) => {
        const outcomes = await store.append(entries);
        return outcomes.map((outcome) => ({ ...outcome, checkpoint: store.published.checkpoint }));
      }),
    );
  }

  /** Nothing is ever removed, so this lasts until a restart with a higher limit. */
  get isFull(): boolean {
    return this.wasFull;
  }

  /** Resolves once the entry is on disk and published. Rejects with a `StatusError`. */
  async submit(entry: translogV1.Entry): Promise<translogV1.SubmitResponse> {
    if (this.pending.size >= MAX_PENDING) {
      this.counts.busy++;
      throw new StatusError(Status.RESOURCE_EXHAUSTED, `${MAX_PENDING} entries are waiting; try again`);
    }
    const work = this.verifyAndCommit(entry);
    this.pending.add(work);
    return work.finally(() => this.pending.delete(work));
  }

  async drain(): Promise<void> {
    await Promise.allSettled(this.pending);
  }

  private async verifyAndCommit(entry: translogV1.Entry): Promise<translogV1.SubmitResponse> {
    const accepted = await this.verifying.run(() => this.verify(entry));
    const outcome = await this.commits.add(accepted).catch((error: unknown) => {
      this.counts.failed++;
      throw error;
    });
    this.counts[outcome.kind]++;
    if (outcome.kind === 'full') {
      if (!this.wasFull) this.log.error('the transparency log is full; raise translog.maxBytes');
      this.wasFull = true;
      throw new StatusError(Status.RESOURCE_EXHAUSTED, 'the log has reached translog.maxBytes');
    }
    const { kind, index, checkpoint } = outcome;
    if (kind === 'added' && this.mayLog(kind))
      this.log.info({ index, entry: describeEntry(entry) }, 'entry logged');
    return { index, duplicate: kind === 'duplicate', checkpoint };
  }

  private async verify(submitted: translogV1.Entry): Promise<Accepted> {
    // What is checked is what a reader of the leaf will see. Encoding anew also sheds any unknown field.
    const leaf = translogV1.Entry.encode(submitted);
    const entry = translogV1.Entry.decode(leaf);
    try {
      await checkEntry(entry, this.policy);
      return { leaf, identity: identityOf(entry), names: namesOf(entry) };
    } catch (error) {
      if (!(error instanceof EvidenceError)) throw error;
      this.counts.invalid++;
      if (this.mayLog('invalid')) this.log.warn({ reason: error.message }, 'entry refused');
      throw new StatusError(Status.INVALID_ARGUMENT, error.message);
    }
  }

  private mayLog(kind: 'added' | 'invalid'): boolean {
    const second = Math.floor(performance.now() / 1000);
    if (second !== this.lines.second) Object.assign(this.lines, { second, added: 0, invalid: 0 });
    return this.lines[kind]++ < MAX_LINES_PER_SECOND;
  }
}
