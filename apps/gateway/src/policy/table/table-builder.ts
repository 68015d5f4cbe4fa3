/** Gathers entries, and then lays them out in a table of just the size that they need. */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Name, TextError, WireWriter, toOctetString } from '@zonecut/wire';
import {
  type Fingerprinter,
  type NameTable,
  SCOPE_BITS,
  SLOT_WORDS,
  Scope,
  type TableRecord,
  firstSlot,
  nextSlot,
} from './name-table.ts';

/** Several times the largest public lists together, in 256 MiB. */
const MAX_ENTRIES = 2 ** 24;

/** What the offset in a slot can reach. */
const MAX_RECORD_OCTETS = 2 ** (32 - SCOPE_BITS);

/** Each costs a step in every look-up of the name, and more would hardly fit in a message. */
const MAX_RECORDS_PER_NAME = 1000;

/** A look-up of an absent name then reads about eight slots, in two cache lines. */
const LOAD_FACTOR = 0.75;

/** Laying out this many takes about a millisecond, after which queries get their turn. */
const CHUNK_ENTRIES = 8192;

/** A list has a few records, each for many names. Where all differ, remembering them would only cost memory. */
const MAX_REMEMBERED = 4096;

export class TableBuilder {
  private readonly chunks: Int32Array[] = [];
  private chunk = new Int32Array(0);
  private size = 0;
  private readonly records = new WireWriter();
  private readonly offsets = new Map<string, number>();
  private last: { record: TableRecord; offset: number } | undefined;

  constructor(private readonly fingerprinter: Fingerprinter) {}

  /** Throws a `TextError` at a limit. */
  add(name: Name, scope: number, record: TableRecord): void {
    if (this.size === MAX_ENTRIES) throw new TextError(`there are more than ${MAX_ENTRIES} entries`);
    const at = (this.size++ % CHUNK_ENTRIES) * SLOT_WORDS;
    if (at === 0) this.chunks.push((this.chunk = new Int32Array(CHUNK_ENTRIES * SLOT_WORDS)));
    if (!this.last || !isSame(record, this.last.record))
      this.last = { record, offset: this.offsetOf(record) };
    const { low, high } = this.fingerprinter.of(name);
    this.chunk[at] = low;
    this.chunk[at + 1] = high;
    this.chunk[at + 2] = (this.last.offset << SCOPE_BITS) | scope;
  }

  /** As `add`, for an owner from a zone file, where a wildcard stands for the names below its parent. */
  addOwner(owner: Name, record: TableRecord): void {
    if (owner.isWildcard) this.add(owner.parent(), Scope.BELOW, record);
    else this.add(owner, Scope.NAME, record);
  }

  /** Rejects with a `TextError` if a name has too many records. */
  async build(): Promise<NameTable> {
    const words = (Math.ceil(this.size / LOAD_FACTOR) + 1) * SLOT_WORDS;
    const slots = new Int32Array(new SharedArrayBuffer(words * Int32Array.BYTES_PER_ELEMENT));
    let size = 0;
    for (let chunk; (chunk = this.chunks.shift());) {
      for (let at = 0; chunk[at + 2]; at += SLOT_WORDS)
        if (insert(slots, chunk[at] ?? 0, chunk[at + 1] ?? 0, chunk[at + 2] ?? 0)) size++;
      await nextTurn();
    }
    const records = new Uint8Array(new SharedArrayBuffer(this.records.length));
    records.set(this.records.finish());
    return { slots, records, size };
  }

  private offsetOf({ type, ttl, rdata }: TableRecord): number {
    const key = `${type} ${ttl} ${toOctetString(rdata)}`;
    const known = this.offsets.get(key);
    if (known !== undefined) return known;
    const offset = this.records.length;
    if (offset >= MAX_RECORD_OCTETS)
      throw new TextError(`the records take more than ${MAX_RECORD_OCTETS >> 20} MiB`);
    this.records.u16(type).u32(ttl).u16(rdata.length).bytes(rdata);
    if (this.offsets.size === MAX_REMEMBERED) this.offsets.clear();
    this.offsets.set(key, offset);
    return offset;
  }
}

function isSame(a: TableRecord, b: TableRecord): boolean {
  return a.rdata === b.rdata && a.type === b.type && a.ttl === b.ttl;
}

/** False if the table has it already. */
function insert(slots: Int32Array, low: number, high: number, value: number): boolean {
  let slot = firstSlot(slots, low);
  for (let records = 0; slots[slot + 2]; slot = nextSlot(slots, slot)) {
    if (slots[slot] !== low || slots[slot + 1] !== high) continue;
    const held = slots[slot + 2] ?? 0;
    if (held === value || held & value & (Scope.FALLBACK | Scope.ANCESTOR)) return false;
    if (++records === MAX_RECORDS_PER_NAME)
      throw new TextError(`a name has more than ${MAX_RECORDS_PER_NAME} records`);
  }
  slots[slot] = low;
  slots[slot + 1] = high;
  slots[slot + 2] = value;
  return true;
}
