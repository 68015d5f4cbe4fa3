import { RRClass } from '@zonecut/wire';
import type { Answer } from '../message/answer.ts';
import type { Lookup } from '../message/query.ts';
import { ABSENT, ByteCache } from './byte-cache.ts';
import { Changes } from './changes.ts';
import { HotEntry, type Lifetime, encodeEntry } from './hot-entry.ts';
import { LookupKey } from './lookup-key.ts';

/** Above any answer in common use. Longer ones have a pool of their own, where they displace only each other. */
const MAX_USUAL_BYTES = 8 * 1024;

/** The longest message with a timer for each record takes two thirds of this, which leaves room for its names. */
const MAX_LONG_BYTES = 192 * 1024;

/** Beside the usual pool. An entry must be under a tenth of its cache. */
const LONG_POOL = { share: 0.25, minBytes: 2 * 1024 ** 2 };

interface Pool {
  readonly cache: ByteCache;
  readonly entry: HotEntry;
}

/**
 * Answers kept as wire bytes. An entry that a method returns is good until the next call.
 * They do not say how they were fetched, so a lookup with a policy neither finds nor leaves one.
 */
export class HotAnswers {
  readonly changes = new Changes();
  private readonly usual: Pool;
  /** Made when it is first needed. A key is never in both pools. */
  private long: Pool | undefined;
  private readonly key = new LookupKey();

  constructor(private readonly maxBytes: number) {
    this.usual = createPool(maxBytes);
  }

  get size(): number {
    return this.usual.cache.size + (this.long?.cache.size ?? 0);
  }

  /** Allocates nothing, but for an entry's first use after a change. */
  hit(key: LookupKey, now: number): HotEntry | undefined {
    const entry = this.find(this.usual, key, true) ?? this.find(this.long, key, true);
    return entry && now < entry.reusableUntil ? entry : undefined;
  }

  /** Finds an expired entry too, and does not count as a use. */
  peek(lookup: Lookup): HotEntry | undefined {
    if (lookup.policies) return undefined;
    const key = this.key.set(lookup);
    return this.find(this.usual, key, false) ?? this.find(this.long, key, false);
  }

  /** Supersedes what was held, even if the new answer cannot be kept itself. */
  store(lookup: Lookup, answer: Answer, lifetime: Lifetime, now: number): void {
    if (lookup.policies) return;
    const key = this.key.set(lookup);
    const question = { name: lookup.name, type: lookup.type, class: RRClass.IN };
    const isReusable = now < lifetime.reusableUntil && !answer.overUdp;
    const value = isReusable ? encodeEntry(question, answer, lifetime, now) : undefined;
    const home = value && this.poolFor(value.length);
    if (home !== this.usual) this.usual.cache.delete(key);
    if (home !== this.long) this.long?.cache.delete(key);
    if (value && home) home.cache.bytes.set(value, home.cache.allocate(key, value.length));
  }

  private find(pool: Pool | undefined, key: LookupKey, isUse: boolean): HotEntry | undefined {
    if (!pool) return undefined;
    const offset = isUse ? pool.cache.get(key) : pool.cache.peek(key);
    if (offset === ABSENT) return undefined;
    const entry = pool.entry.moveTo(offset);
    if (entry.lastChange === this.changes.latest) return entry;
    if (this.changes.affect(entry.names, entry.isRuled, entry.lastChange)) {
      pool.cache.delete(key);
      return undefined;
    }
    entry.lastChange = this.changes.latest;
    return entry;
  }

  private poolFor(bytes: number): Pool | undefined {
    if (bytes <= MAX_USUAL_BYTES) return this.usual;
    if (bytes > MAX_LONG_BYTES) return undefined;
    return (this.long ??= createPool(
      Math.max(LONG_POOL.minBytes, Math.floor(this.maxBytes * LONG_POOL.share)),
    ));
  }
}

function createPool(bytes: number): Pool {
  const cache = new ByteCache(bytes);
  return { cache, entry: new HotEntry(cache) };
}
