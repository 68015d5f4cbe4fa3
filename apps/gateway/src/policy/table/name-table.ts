/**
 * Records by name, in shared memory that the garbage collector never visits.
 *
 * A name is kept only as 64 bits of a hash with a secret key, so an entry takes 16 octets however long the name.
 * Among a million names, one look-up in 10^13 finds a name that is not there, and nobody can choose which.
 */

import { MAX_NAME_OCTETS, type Name } from '@zonecut/wire';
import { SipHash } from '../../hot/siphash.ts';

/** What an entry says about its name. They can be combined. */
export const Scope = {
  /** The record is the name's own. */
  NAME: 1,
  /** The record is that of every name below. */
  BELOW: 2,
  /** The record is the name's own unless it has another of that type. Only the first is kept. */
  FALLBACK: 4,
  /** Some name below has records. */
  ANCESTOR: 8,
} as const;

export const SCOPE_BITS = 4;

/** A slot holds both halves of a hash, then its record's offset and its scope. That word is 0 in an empty slot. */
export const SLOT_WORDS = 3;

/** A record is its type, TTL, RDLENGTH and RDATA. */
const TTL_AT = 2;
const RDLENGTH_AT = 6;
const RDATA_AT = 8;

/** Plain data, which another thread can take without a copy. */
export interface NameTable {
  /** Probed linearly. A name has a slot for each record, in the order of the file. */
  readonly slots: Int32Array;
  readonly records: Uint8Array;
  readonly size: number;
}

export interface TableRecord {
  readonly type: number;
  readonly ttl: number;
  readonly rdata: Uint8Array;
}

export interface Fingerprint {
  readonly low: number;
  readonly high: number;
}

export class Fingerprinter {
  private readonly hasher: SipHash;
  private readonly octets = new Uint8Array(MAX_NAME_OCTETS);

  constructor(secret: Uint8Array) {
    this.hasher = new SipHash(secret);
  }

  /** Of the name, or of the ancestor that starts at this offset in it. */
  of({ key }: Name, start = 0): Fingerprint {
    for (let index = start; index < key.length; index++) this.octets[index - start] = key.charCodeAt(index);
    return { low: this.hasher.hash(this.octets, key.length - start), high: this.hasher.high };
  }

  /** The name's, then each ancestor's up to the root. */
  ofLineage(name: Name): Fingerprint[] {
    const lineage: Fingerprint[] = [];
    for (let start = 0; start < name.key.length; start += 1 + name.key.charCodeAt(start))
      lineage.push(this.of(name, start));
    return lineage;
  }
}

export function firstSlot(slots: Int32Array, low: number): number {
  return ((low >>> 1) % (slots.length / SLOT_WORDS)) * SLOT_WORDS;
}

export function nextSlot(slots: Int32Array, slot: number): number {
  return slot + SLOT_WORDS === slots.length ? 0 : slot + SLOT_WORDS;
}

export function recordsAt(table: NameTable, { low, high }: Fingerprint, scope: number): TableRecord[] {
  const { slots, records } = table;
  const found: TableRecord[] = [];
  for (let slot = firstSlot(slots, low); slots[slot + 2]; slot = nextSlot(slots, slot)) {
    const value = slots[slot + 2] ?? 0;
    if (slots[slot] === low && slots[slot + 1] === high && value & scope)
      found.push(recordAt(records, value >>> SCOPE_BITS));
  }
  return found;
}

/** The name's own records, or else those of the closest wildcard above it. */
export function match(table: NameTable, lineage: readonly Fingerprint[]): TableRecord[] | undefined {
  for (const [height, fingerprint] of lineage.entries()) {
    const records = recordsAt(table, fingerprint, height === 0 ? Scope.NAME : Scope.BELOW);
    if (records.length > 0) return records;
  }
  return undefined;
}

function recordAt(records: Uint8Array, offset: number): TableRecord {
  const view = new DataView(records.buffer, offset);
  const start = offset + RDATA_AT;
  const rdata = records.slice(start, start + view.getUint16(RDLENGTH_AT));
  return { type: view.getUint16(0), ttl: view.getUint32(TTL_AT), rdata };
}
