/** Entries on their way to the log's queue. Nothing here is awaited by a resolution. */

import { type Context, context } from '@opentelemetry/api';
import type { Bus, Queue } from '@zonecut/bus';
import { translogV1 } from '@zonecut/contracts';
import { describeEntry, identityOf, MAX_ENTRY_BYTES } from '@zonecut/evidence';
import type { Telemetry } from '@zonecut/telemetry';
import { toOctetString, type Name } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import type { Clock } from '../environment.ts';
import type { Watch } from './watch.ts';

/** Held while the bus takes nothing: a few megabytes, as entries go. */
const MAX_WAITING = 1000;

/**
 * Anybody can make flagged zones and break their promises, so each second-level domain and watched zone has a
 * share of the log. Each kind of entry counts apart, so that decoys of one cannot hide another.
 */
const QUOTA = { entries: 100, windowMs: 3_600_000, labels: 2 };

/** Of recent entries, and of quotas. Forgetting costs a duplicate, which the log drops. */
const MAX_REMEMBERED = 10_000;

const RETRY_MS = 1000;

export type Draft = Partial<translogV1.Entry> & Pick<translogV1.Entry, 'kind'>;

export class Outbox {
  readonly results = { queued: 0, dropped: 0 };
  /** Each with the trace of the query that found it. */
  readonly waiting: { readonly entry: translogV1.Entry; readonly origin: Context }[] = [];
  private readonly recent = new LRUCache<string, true>({ max: MAX_REMEMBERED, ttl: QUOTA.windowMs });
  private readonly used = new LRUCache<string, number>({
    max: MAX_REMEMBERED,
    ttl: QUOTA.windowMs,
    noUpdateTTL: true,
  });
  private queue: Queue<translogV1.Entry> | undefined;
  private sending: Promise<void> | undefined;
  private cancelRetry: (() => void) | undefined;
  private isFailing = false;
  private isStopped = false;

  constructor(
    private readonly bus: Bus,
    private readonly clock: Clock,
    private readonly log: Telemetry['log'],
    private readonly watch: Watch,
  ) {}

  post(zone: Name, draft: Draft): void {
    const entry = {
      zone: zone.canonical().toBytes(),
      basis: translogV1.Basis.UNSPECIFIED,
      oneLabel: false,
      ...draft,
    };
    const identity = toOctetString(identityOf(entry));
    if (this.recent.has(identity)) return;
    if (!this.takeShare(zone, entry.kind)) return;
    if (this.waiting.length >= MAX_WAITING) this.drop(zone, `${MAX_WAITING} entries are waiting for the bus`);
    else if (translogV1.Entry.encode(entry).length > MAX_ENTRY_BYTES) this.drop(zone, 'it is too large');
    else {
      this.log[entry.kind === translogV1.EntryKind.FLAG_SET ? 'info' : 'warn'](
        { entry: describeEntry(entry) },
        'reporting to the transparency log',
      );
      this.recent.set(identity, true);
      this.waiting.push({ entry, origin: context.active() });
      this.send();
    }
  }

  drop(zone: Name, cause: string): void {
    this.results.dropped++;
    this.log.warn({ zone: zone.toString(), cause }, 'evidence does not reach the transparency log');
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    this.cancelRetry?.();
    // Opening the queue waits for as long as NATS is away.
    if (this.queue) await this.sending;
  }

  private takeShare(zone: Name, kind: translogV1.EntryKind): boolean {
    const owner = this.watch.has(zone) ? zone : zone.suffix(Math.min(zone.labelCount, QUOTA.labels));
    const key = `${owner.key}${kind}`;
    const used = this.used.get(key) ?? 0;
    this.used.set(key, used + 1);
    if (used === QUOTA.entries)
      this.drop(owner, `it has had ${QUOTA.entries} entries of this kind within the hour`);
    else if (used > QUOTA.entries) this.results.dropped++;
    return used < QUOTA.entries;
  }

  private send(): void {
    if (this.isStopped) return;
    this.cancelRetry?.();
    this.sending ??= this.drain().finally(() => {
      this.sending = undefined;
      if (this.waiting.length > 0 && !this.isStopped)
        this.cancelRetry = this.clock.after(RETRY_MS, () => this.send());
    });
  }

  private async drain(): Promise<void> {
    try {
      const queue = (this.queue ??= await this.bus.queue(translogV1.Entry));
      for (let next; (next = this.waiting[0]); this.waiting.shift()) {
        const { entry, origin } = next;
        await context.with(origin, () => queue.push(entry));
        this.results.queued++;
      }
      this.isFailing = false;
    } catch (error) {
      if (!this.isFailing)
        this.log.warn({ cause: String(error) }, "the log's queue takes nothing; trying on");
      this.isFailing = true;
    }
  }
}
