import { RRClass } from '@zonecut/wire';
import type { Answer } from '../message/answer.ts';
import type { Lookup } from '../message/query.ts';
import { ABSENT, ByteCache } from './byte-cache.ts';
import { HotEntry, type Lifetime, encodeEntry } from './hot-entry.ts';
import { LookupKey } from './lookup-key.ts';

/** Far above any answer in common use. A longer one would take the room of a hundred others. */
const MAX_ENTRY_BYTES = 16 * 1024;

/**
 * Answers kept as wire bytes. An entry that a method returns is good until the next call.
 * They do not say how they were fetched, so a lookup with a policy neither finds nor leaves one.
 */
export class HotAnswers {
  private readonly cache: ByteCache;
  private readonly entry: HotEntry;
  private readonly key = new LookupKey();

  constructor(maxBytes: number) {
    this.cache = new ByteCache(maxBytes);
    this.entry = new HotEntry(this.cache);
  }

  get size(): number {
    return this.cache.size;
  }

  /** Allocates nothing. */
  hit(key: LookupKey, now: number): HotEntry | undefined {
    const offset = this.cache.get(key);
    return offset !== ABSENT && now < this.entry.moveTo(offset).reusableUntil ? this.entry : undefined;
  }

  /** Finds an expired entry too, and does not count as a use. */
  peek(lookup: Lookup): HotEntry | undefined {
    if (lookup.policies) return undefined;
    const offset = this.cache.peek(this.key.set(lookup));
    return offset === ABSENT ? undefined : this.entry.moveTo(offset);
  }

  /** Supersedes what was held, even if the new answer cannot be kept itself. */
  store(lookup: Lookup, answer: Answer, lifetime: Lifetime, now: number): void {
    if (lookup.policies) return;
    const key = this.key.set(lookup);
    const question = { name: lookup.name, type: lookup.type, class: RRClass.IN };
    const value = now < lifetime.reusableUntil ? encodeEntry(question, answer, lifetime) : undefined;
    if (!value || value.length > MAX_ENTRY_BYTES) this.cache.delete(key);
    else this.cache.bytes.set(value, this.cache.allocate(key, value.length));
  }
}
