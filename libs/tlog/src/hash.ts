// RFC 6962 section 2.1.
import { createHash } from 'node:crypto';

export const HASH_BYTES = 32;

const LEAF = Uint8Array.of(0);
const NODE = Uint8Array.of(1);

export interface TreeHead {
  readonly size: number;
  readonly root: Uint8Array;
}

export function leafHash(entry: Uint8Array): Uint8Array {
  return createHash('sha256').update(LEAF).update(entry).digest();
}

export function nodeHash(left: Uint8Array, right: Uint8Array): Uint8Array {
  return createHash('sha256').update(NODE).update(left).update(right).digest();
}

export function sameHash(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}

/** How many of `size` leaves go to the left: the largest power of two below it. */
export function leftSize(size: number): number {
  let left = 1;
  while (left * 2 < size) left *= 2;
  return left;
}

/** The root above hashes of one height, laid end to end as in a tile. */
export function rootOf(hashes: Uint8Array): Uint8Array {
  if (hashes.length === 0) return createHash('sha256').digest();
  if (hashes.length <= HASH_BYTES) return hashes;
  const split = leftSize(hashes.length / HASH_BYTES) * HASH_BYTES;
  return nodeHash(rootOf(hashes.subarray(0, split)), rootOf(hashes.subarray(split)));
}
