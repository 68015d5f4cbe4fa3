/** Storage bounded in bytes. When it is full, what was used least recently goes. */

import type { MessageType } from '@zonecut/contracts';
import { fromOctetString, toOctetString } from '@zonecut/wire';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';

/** What V8 spends on a slot beside its key and data: the object, two strings, and the LRU's tables. */
const SLOT_OVERHEAD_BYTES = 320;

/** Keys looked at in one turn of the event loop: about a millisecond. */
const SCAN_SLICE = 5000;

interface Slot {
  /** Protobuf, in a string: a tenth of the size of the objects, and it pins no packet buffer. */
  readonly data: string;
  readonly type: MessageType<unknown>;
  readonly keepUntil: number;
  readonly onRemoval: (() => void) | undefined;
}

export type Slots = Pick<Shelf, 'get' | 'touch' | 'put' | 'remove'>;

export class Shelf {
  private readonly slots: LRUCache<string, Slot>;

  constructor(
    maxBytes: number,
    private readonly now: () => number,
  ) {
    this.slots = new LRUCache({
      maxSize: maxBytes,
      sizeCalculation: (slot, key) =>
        SLOT_OVERHEAD_BYTES * (slot.onRemoval ? 2 : 1) + key.length + slot.data.length,
      dispose: (slot) => slot.onRemoval?.(),
    });
  }

  get count(): number {
    return this.slots.size;
  }

  get bytes(): number {
    return this.slots.calculatedSize;
  }

  /** Has keys of its own, within the same bound. No other key starts with an octet above 63. */
  partition(name: string): Slots {
    const prefix = `~${name.length} ${name}`;
    return {
      get: (key, ...rest) => this.get(prefix + key, ...rest),
      touch: (key) => this.touch(prefix + key),
      put: (key, ...rest) => this.put(prefix + key, ...rest),
      remove: (key) => this.remove(prefix + key),
    };
  }

  /** Every key that `matches`, which is also told the name of the key's partition, if it is in one. */
  async find(matches: (key: string, partition: string | undefined) => boolean): Promise<string[]> {
    const found: string[] = [];
    for (const [index, key] of [...this.slots.keys()].entries()) {
      if (index % SCAN_SLICE === SCAN_SLICE - 1) await nextTurn();
      if (matches(...splitKey(key))) found.push(key);
    }
    return found;
  }

  /** The keys that it has now, with their partitions, the most recently used first. */
  *byUse(): Generator<[key: string, partition: string | undefined]> {
    for (const key of [...this.slots.keys()]) yield [key, splitKey(key)[1]];
  }

  /** The value, if it is of that type and unexpired. Counts as no use. */
  peek<T>(key: string, type: MessageType<T>): T | undefined {
    const slot = this.slots.peek(key);
    if (slot?.type !== type || slot.keepUntil <= this.now()) return undefined;
    return type.decode(fromOctetString(slot.data));
  }

  get<T>(key: string, type: MessageType<T>): T | undefined {
    const slot = this.slots.get(key);
    if (!slot) return undefined;
    if (slot.keepUntil > this.now()) return type.decode(fromOctetString(slot.data));
    this.slots.delete(key);
    return undefined;
  }

  /** Counts as a use, and says whether there is such a slot. */
  touch(key: string): boolean {
    return this.slots.get(key) !== undefined;
  }

  /**
   * Replaces what the key held, even with a value that is not worth keeping. Returns whether it was kept;
   * if so, `onRemoval` is called when it goes for any reason.
   */
  put<T>(key: string, type: MessageType<T>, value: T, keepUntil: number, onRemoval?: () => void): boolean {
    if (keepUntil > this.now())
      this.slots.set(key, { data: toOctetString(type.encode(value)), type, keepUntil, onRemoval });
    else this.slots.delete(key);
    return this.slots.has(key);
  }

  remove(key: string): void {
    this.slots.delete(key);
  }
}

function splitKey(key: string): [key: string, partition: string | undefined] {
  const nameAt = key.startsWith('~') ? key.indexOf(' ') + 1 : 0;
  const keyAt = nameAt && nameAt + Number(key.slice(1, nameAt));
  return [key.slice(keyAt), nameAt ? key.slice(nameAt, keyAt) : undefined];
}
