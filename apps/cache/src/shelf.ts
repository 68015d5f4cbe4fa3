/**
 * Storage bounded in bytes. When it is full, what was used least recently goes.
 *
 * A look-up tries some twenty places, nearly all empty, at a name and its ancestors. So the slots of one key hang
 * together, and a name's own key finds them all: no string is built or hashed for each place.
 */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { UseOrder, type Linked } from './use-order.ts';

/** What V8 spends on a slot beside its key and data: the object, an instant, two strings, and the map's table. */
const SLOT_OVERHEAD_BYTES = 256;

/** Slots with higher tags are filed apart, so that no key gathers a long chain. */
const MAX_CHAINED_TAG = 140;

/** Slots looked at in one turn of the event loop: about a millisecond. */
const SCAN_SLICE = 5000;

export interface Form<T, Kept = unknown> {
  pack(value: T): Kept;
  unpack(kept: Kept): T;
  sizeOf(kept: Kept): number;
}

/** What tells one slot from all others. */
export interface Place {
  readonly key: string;
  readonly form: Form<unknown>;
  readonly tag: number;
}

interface Slot extends Place, Linked<Slot> {
  readonly data: unknown;
  readonly keepUntil: number;
  readonly onRemoval: (() => void) | undefined;
  /** The next of the same key. */
  sibling: Slot | undefined;
}

export interface Keeping {
  readonly keepUntil: number;
  readonly tag?: number;
  /** Called when the slot goes, for any reason. */
  readonly onRemoval?: () => void;
}

export type Slots = Pick<Shelf, 'get' | 'put' | 'remove'>;

export class Shelf {
  count = 0;
  bytes = 0;
  private readonly chains = new Map<string, Slot>();
  private readonly order = new UseOrder<Slot>();

  constructor(
    private readonly maxBytes: number,
    private readonly now: () => number,
  ) {}

  /** Has keys of its own, within the same bound. No other key starts with an octet above 63. */
  partition(name: string): Slots {
    const prefix = `~${name.length} ${name}`;
    return {
      get: (key, ...rest) => this.get(prefix + key, ...rest),
      put: (key, ...rest) => this.put(prefix + key, ...rest),
      remove: (key, ...rest) => this.remove(prefix + key, ...rest),
    };
  }

  /** The places that are filled now, the most recently used first. */
  byUse(): readonly Place[] {
    return this.order.newestFirst();
  }

  async find(matches: (place: Place) => boolean): Promise<Place[]> {
    const found: Place[] = [];
    for (const [index, place] of this.byUse().entries()) {
      if (index % SCAN_SLICE === SCAN_SLICE - 1) await nextTurn();
      if (matches(place)) found.push(place);
    }
    return found;
  }

  /** The value, if it is of that form and unexpired. Counts as no use. */
  peek<T>(place: Place, form: Form<T>): T | undefined {
    const slot = place.form === form ? this.slotAt(place.key, form, place.tag) : undefined;
    return slot && slot.keepUntil > this.now() ? form.unpack(slot.data) : undefined;
  }

  get<T>(key: string, form: Form<T>, tag = 0): T | undefined {
    const slot = this.slotAt(key, form, tag);
    if (!slot) return undefined;
    if (slot.keepUntil !== Infinity && slot.keepUntil <= this.now()) {
      this.drop(slot);
      return undefined;
    }
    this.order.use(slot);
    return form.unpack(slot.data);
  }

  /** Replaces what the place held, even with a value that is not worth keeping. Returns whether it was kept. */
  put<T>(key: string, form: Form<T>, value: T, { keepUntil, tag = 0, onRemoval }: Keeping): boolean {
    this.remove(key, form, tag);
    if (keepUntil <= this.now()) return false;
    const data = form.pack(value);
    const slot: Slot = {
      key,
      form,
      tag,
      data,
      keepUntil,
      onRemoval,
      sibling: undefined,
      newer: undefined,
      older: undefined,
    };
    const size = sizeOf(slot);
    if (size > this.maxBytes) return false;
    while (this.order.oldest && this.bytes + size > this.maxBytes) this.drop(this.order.oldest);

    const chain = chainKey(key, tag);
    slot.sibling = this.chains.get(chain);
    this.chains.set(chain, slot);
    this.order.add(slot);
    this.count++;
    this.bytes += size;
    return true;
  }

  remove(key: string, form: Form<unknown>, tag = 0): void {
    const slot = this.slotAt(key, form, tag);
    if (slot) this.drop(slot);
  }

  private slotAt(key: string, form: Form<unknown>, tag: number): Slot | undefined {
    let slot = this.chains.get(chainKey(key, tag));
    while (slot && (slot.tag !== tag || slot.form !== form)) slot = slot.sibling;
    return slot;
  }

  private drop(slot: Slot): void {
    const chain = chainKey(slot.key, slot.tag);
    let before = this.chains.get(chain);
    while (before && before.sibling !== slot) before = before.sibling;
    if (before) before.sibling = slot.sibling;
    else if (slot.sibling) this.chains.set(chain, slot.sibling);
    else this.chains.delete(chain);
    this.order.remove(slot);
    this.count--;
    this.bytes -= sizeOf(slot);
    slot.onRemoval?.();
  }
}

export function isPartitioned({ key }: Place): boolean {
  return key.startsWith('~');
}

/** The key as it was given to the place's partition, if it is in one. */
export function ownKeyOf(place: Place): string {
  const { key } = place;
  const nameAt = isPartitioned(place) ? key.indexOf(' ') + 1 : 0;
  return key.slice(nameAt && nameAt + Number(key.slice(1, nameAt)));
}

function chainKey(key: string, tag: number): string {
  return tag > MAX_CHAINED_TAG ? `${key}#${tag}` : key;
}

function sizeOf({ key, form, data, onRemoval }: Slot): number {
  return SLOT_OVERHEAD_BYTES * (onRemoval ? 2 : 1) + key.length + form.sizeOf(data);
}
