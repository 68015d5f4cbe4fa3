/**
 * The cache's shards, as they announce themselves on the bus.
 *
 * A name belongs to the shard of its last two labels, and the root and TLDs are stored on every shard, so one
 * shard knows the whole way down to a name. Rendezvous hashing moves only the names of a shard that comes or goes.
 */

import { Status, StatusError, type Bus, type Client, type Stoppable } from '@zonecut/bus';
import { cacheV1 } from '@zonecut/contracts';
import type { Telemetry } from '@zonecut/telemetry';
import { attempt, Name } from '@zonecut/wire';
import { isTraced } from '../explain/spans.ts';
import { MissedFlushes } from './missed-flushes.ts';
import { StoreBatch } from './store-batch.ts';

const SHARDED_LABELS = 2;

/** A shard answers in about a millisecond. After this long, asking upstream is quicker. */
const LOOKUP_TIMEOUT_MS = 500;

/** Nobody waits for a store, so a shard that pauses for a moment need not lose it, nor its place. */
const STORE_TIMEOUT_MS = 2000;

/** For the calls that go through a whole shard. */
const SCAN_TIMEOUT_MS = 4000;

/** The cache is an accelerator: neither call ever fails, and a shard that is gone holds nothing. */
export interface SharedCache {
  lookup(name: Name, request: cacheV1.LookupRequest): Promise<cacheV1.LookupResponse>;
  /** `name` is what the items are filed under. Does not wait. */
  store(name: Name, request: cacheV1.StoreRequest): void;
  /** Tells every shard, iterator and gateway that a delegation is gone. */
  announceChange(mark: cacheV1.CutMark): void;
}

const NOTHING: cacheV1.LookupResponse = { marks: [] };

export const NO_CACHE: SharedCache = {
  lookup: () => Promise.resolve(NOTHING),
  store: () => undefined,
  announceChange: () => undefined,
};

export class Shards implements SharedCache {
  readonly live = new Set<string>();
  private readonly joining = new Set<string>();
  private readonly missed = new MissedFlushes();
  /** By shard. Each goes at the end of the turn, or before anything else that its shard could see. */
  private readonly batches = new Map<string, StoreBatch>();
  private readonly client: Client<typeof cacheV1.CacheService>;

  constructor(
    private readonly bus: Bus,
    private readonly log: Telemetry['log'],
    private readonly areRemote: boolean,
  ) {
    this.client = bus.client(cacheV1.CacheService);
  }

  async watch(): Promise<Stoppable> {
    const flushes = await this.bus.subscribe(cacheV1.Flushed, (request) => {
      if (attempt(() => Name.fromWire(request.name))) this.missed.note(request, this.live);
    });
    const announcements = await this.bus.subscribe(cacheV1.ShardAnnounced, ({ shard, leaving }) => {
      if (leaving) this.live.delete(shard);
      else if (!this.live.has(shard) && !this.joining.has(shard)) void this.admit(shard);
    });
    this.bus.publish(cacheV1.ShardsWanted, {});
    return {
      stop: () => {
        this.sendBatches();
        return announcements.stop().then(() => flushes.stop());
      },
    };
  }

  lookup(name: Name, request: cacheV1.LookupRequest): Promise<cacheV1.LookupResponse> {
    const instance = this.ownerOf(name);
    if (instance === undefined) return Promise.resolve(NOTHING);
    this.sendBatch(instance);
    return this.client.lookup(request, { instance, timeoutMs: LOOKUP_TIMEOUT_MS }).catch((error: unknown) => {
      this.callFailed(instance, error);
      return NOTHING;
    });
  }

  store(name: Name, request: cacheV1.StoreRequest): void {
    if (name.labelCount >= SHARDED_LABELS) this.storeAt(this.ownerOf(name), request);
    else for (const instance of this.live) this.storeAt(instance, request);
  }

  announceChange(mark: cacheV1.CutMark): void {
    this.sendBatches();
    this.bus.publish(cacheV1.CutChanged, { mark });
  }

  /** Rejects with UNAVAILABLE if there is no shard. */
  async list(name: Name): Promise<{ shard: string; entries: readonly cacheV1.Entry[] }> {
    const instance = this.ownerOf(name);
    if (instance === undefined) throw new StatusError(Status.UNAVAILABLE, 'no cache shard is running');
    this.sendBatch(instance);
    const { entries } = await this.client.list(
      { name: name.toBytes() },
      { instance, timeoutMs: SCAN_TIMEOUT_MS },
    );
    return { shard: instance, entries };
  }

  /** The shards go first, or iterators and gateways would fill up again from them. */
  async flush(request: cacheV1.FlushRequest): Promise<{ shards: number; removed: number }> {
    this.sendBatches();
    const shards = [...this.live];
    const outcomes = await Promise.allSettled(
      shards.map((instance) => this.client.flush(request, { instance, timeoutMs: SCAN_TIMEOUT_MS })),
    );
    this.bus.publish(cacheV1.Flushed, request);
    let removed = 0;
    for (const [index, outcome] of outcomes.entries()) {
      if (outcome.status === 'fulfilled') removed += outcome.value.removed;
      else
        throw new StatusError(
          Status.UNAVAILABLE,
          `shard ${shards[index] ?? ''} did not confirm; flush again`,
        );
    }
    return { shards: shards.length, removed };
  }

  /** If this fails, the shard's next announcement brings another try. */
  private async admit(instance: string): Promise<void> {
    this.joining.add(instance);
    try {
      for (let flush; (flush = this.missed.nextFor(instance)); flush.told.add(instance))
        await this.client.flush(flush.request, { instance, timeoutMs: SCAN_TIMEOUT_MS });
      this.live.add(instance);
    } catch (error) {
      this.log.warn(
        { shard: instance, cause: String(error) },
        'cache shard has not taken a flush that it missed',
      );
    } finally {
      this.joining.delete(instance);
    }
  }

  private storeAt(instance: string | undefined, request: cacheV1.StoreRequest): void {
    if (instance === undefined) return;
    // A store that is traced needs a call of its own, to show in its query's trace.
    if (this.areRemote && !isTraced()) {
      this.addToBatch(instance, request);
      return;
    }
    this.sendBatch(instance);
    this.send(instance, request);
  }

  private addToBatch(instance: string, request: cacheV1.StoreRequest): void {
    if (this.batches.get(instance)?.add(request)) return;
    if (this.batches.size === 0) setImmediate(() => this.sendBatches());
    this.sendBatch(instance);
    const batch = new StoreBatch(request.view);
    batch.add(request);
    this.batches.set(instance, batch);
  }

  private sendBatches(): void {
    for (const instance of [...this.batches.keys()]) this.sendBatch(instance);
  }

  private sendBatch(instance: string): void {
    const batch = this.batches.get(instance);
    if (!batch) return;
    this.batches.delete(instance);
    this.send(instance, batch);
  }

  private send(instance: string, request: cacheV1.StoreRequest): void {
    this.client
      .store(request, { instance, timeoutMs: STORE_TIMEOUT_MS })
      .catch((error: unknown) => this.callFailed(instance, error));
  }

  private ownerOf(name: Name): string | undefined {
    const { key } = name.suffix(SHARDED_LABELS);
    let owner: string | undefined;
    let highest = -1;
    for (const shard of this.live) {
      const weight = this.live.size === 1 ? 0 : mix(shard + key);
      if (weight <= highest) continue;
      owner = shard;
      highest = weight;
    }
    return owner;
  }

  /** A shard that does not answer is left out until it next announces itself. */
  private callFailed(shard: string, error: unknown): void {
    const status = error instanceof StatusError ? error.status : Status.UNKNOWN;
    const isGone = status === Status.UNAVAILABLE || status === Status.DEADLINE_EXCEEDED;
    if (isGone && !this.live.delete(shard)) return;
    this.log.warn(
      { shard, cause: String(error) },
      isGone ? 'cache shard does not answer' : 'cache call failed',
    );
  }
}

/** FNV-1a with a final avalanche. Every iterator must compute the same, so it has no secret. */
function mix(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return (hash ^ (hash >>> 13)) >>> 0;
}
