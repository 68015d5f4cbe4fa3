/**
 * A cache from octets to octets in one buffer of fixed size, which the garbage collector never has to visit.
 *
 *     | buckets | ghosts | probation ring | main ring |
 *
 * Eviction follows S3-FIFO. A new entry passes through the small probation ring, and may push others out of
 * the main ring only if it was used meanwhile, or if it comes back while its hash is still among the ghosts.
 * So a flood of keys that are each used once, however long, never displaces an entry in the main ring.
 */

import { putOctets, sameOctets } from './octets.ts';
import { ALIGNMENT, LIVE_AT, Ring } from './ring.ts';
import { SipHash } from './siphash.ts';

export const ABSENT = 0;

/** An entry is a ring's block with these fields. Its value follows its key. */
const USES_AT = 5;
const KEY_LENGTH_AT = 6;
const HASH_AT = 8;
const NEXT_AT = 12;
const KEY_AT = 16;

/** A small entry's size, which keeps chains about one entry long. */
const BYTES_PER_BUCKET = 128;
const PROBATION_SHARE = 0.1;

/** Laps of the main ring that an entry survives without further use. */
const MAX_USES = 3;

/** Bounds the pause for one insertion when the main ring is full of entries in use. */
const MAX_MOVES_PER_INSERTION = 128;

export interface Key {
  readonly octets: Uint8Array;
  readonly length: number;
}

/** Values are named by their offsets in `bytes`, which hold until the next `allocate`. */
export class ByteCache {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  size = 0;

  private readonly hasher = new SipHash();
  private readonly buckets: number;
  private readonly probation: Ring;
  private readonly main: Ring;

  constructor(totalBytes: number) {
    this.bytes = new Uint8Array(totalBytes);
    this.view = new DataView(this.bytes.buffer);
    this.buckets = 2 ** Math.floor(Math.log2(totalBytes / BYTES_PER_BUCKET));
    const tablesEnd = 2 * this.buckets * Uint32Array.BYTES_PER_ELEMENT;
    const probationEnd = tablesEnd + alignDown(totalBytes * PROBATION_SHARE);
    this.probation = new Ring(this.view, tablesEnd, probationEnd - tablesEnd);
    this.main = new Ring(this.view, probationEnd, alignDown(totalBytes) - probationEnd);
  }

  /** Counts as a use. */
  get(key: Key): number {
    const entry = this.find(key, this.hash(key));
    if (entry === ABSENT) return ABSENT;
    this.view.setUint8(entry + USES_AT, Math.min(this.usesOf(entry) + 1, MAX_USES));
    return entry + KEY_AT + key.length;
  }

  peek(key: Key): number {
    const entry = this.find(key, this.hash(key));
    return entry === ABSENT ? ABSENT : entry + KEY_AT + key.length;
  }

  /** Room for the key's new value, for the caller to fill. An entry must be under a tenth of the cache. */
  allocate(key: Key, valueLength: number): number {
    const size = alignDown(KEY_AT + key.length + valueLength + ALIGNMENT - 1);
    const hash = this.hash(key);
    const previous = this.find(key, hash);
    if (previous !== ABSENT) {
      if (this.sizeOf(previous) === size) return previous + KEY_AT + key.length;
      this.unlink(previous);
    }

    const isKnown = previous !== ABSENT || this.view.getInt32(this.ghostOf(hash)) === hash;
    const entry =
      isKnown && this.makeRoomInMain(size) ? this.main.append(size) : this.appendToProbation(size);
    this.view.setUint8(entry + USES_AT, 0);
    this.view.setUint16(entry + KEY_LENGTH_AT, key.length);
    this.view.setInt32(entry + HASH_AT, hash);
    this.link(entry);
    return putOctets(this.bytes, entry + KEY_AT, key.octets, 0, key.length);
  }

  delete(key: Key): void {
    const entry = this.find(key, this.hash(key));
    if (entry !== ABSENT) this.unlink(entry);
  }

  private find(key: Key, hash: number): number {
    const { view, bytes } = this;
    let entry = view.getUint32(this.bucketOf(hash));
    for (; entry !== ABSENT; entry = view.getUint32(entry + NEXT_AT)) {
      if (this.hashOf(entry) !== hash || view.getUint16(entry + KEY_LENGTH_AT) !== key.length) continue;
      if (sameOctets(bytes, entry + KEY_AT, key.octets, 0, key.length)) break;
    }
    return entry;
  }

  private appendToProbation(size: number): number {
    while (!this.probation.fits(size)) {
      const entry = this.probation.oldest;
      if (this.takeOldest(this.probation)) {
        const needed = this.sizeOf(entry);
        const promoted = this.usesOf(entry) > 0 ? this.makeRoomInMain(needed) : this.main.fits(needed);
        if (promoted) this.moveToMain(entry, 0);
        else this.leaveGhost(entry);
      }
    }
    return this.probation.append(size);
  }

  private makeRoomInMain(size: number): boolean {
    for (let moves = 0; !this.main.fits(size);) {
      if (moves === MAX_MOVES_PER_INSERTION) return false;
      const entry = this.main.oldest;
      if (this.takeOldest(this.main) && this.usesOf(entry) > 0) {
        this.moveToMain(entry, this.usesOf(entry) - 1);
        moves++;
      }
    }
    return true;
  }

  /** True if the block held an entry. */
  private takeOldest(ring: Ring): boolean {
    const isLive = this.view.getUint8(ring.oldest + LIVE_AT) !== 0;
    if (isLive) this.unlink(ring.oldest);
    ring.dropOldest();
    return isLive;
  }

  private moveToMain(entry: number, uses: number): void {
    const size = this.sizeOf(entry);
    const target = this.main.append(size);
    this.bytes.copyWithin(target, entry, entry + size);
    this.view.setUint8(target + USES_AT, uses);
    this.link(target);
  }

  private leaveGhost(entry: number): void {
    this.view.setInt32(this.ghostOf(this.hashOf(entry)), this.hashOf(entry));
  }

  private link(entry: number): void {
    const bucket = this.bucketOf(this.hashOf(entry));
    this.view.setUint32(entry + NEXT_AT, this.view.getUint32(bucket));
    this.view.setUint32(bucket, entry);
    this.view.setUint8(entry + LIVE_AT, 1);
    this.size++;
  }

  private unlink(entry: number): void {
    let pointer = this.bucketOf(this.hashOf(entry));
    while (this.view.getUint32(pointer) !== entry) pointer = this.view.getUint32(pointer) + NEXT_AT;
    this.view.setUint32(pointer, this.view.getUint32(entry + NEXT_AT));
    this.view.setUint8(entry + LIVE_AT, 0);
    this.size--;
  }

  private hash(key: Key): number {
    return this.hasher.hash(key.octets, key.length);
  }

  private bucketOf(hash: number): number {
    return (hash & (this.buckets - 1)) * Uint32Array.BYTES_PER_ELEMENT;
  }

  private ghostOf(hash: number): number {
    return this.bucketOf(hash) + this.buckets * Uint32Array.BYTES_PER_ELEMENT;
  }

  private sizeOf(entry: number): number {
    return this.view.getUint32(entry);
  }

  private usesOf(entry: number): number {
    return this.view.getUint8(entry + USES_AT);
  }

  private hashOf(entry: number): number {
    return this.view.getInt32(entry + HASH_AT);
  }
}

function alignDown(bytes: number): number {
  return Math.floor(bytes / ALIGNMENT) * ALIGNMENT;
}
