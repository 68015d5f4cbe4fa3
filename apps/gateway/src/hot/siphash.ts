/**
 * SipHash-2-4, which server cookies require (RFC 9018 §4.4) and which keeps clients from choosing keys that
 * collide in our tables. Each 64-bit word is a high and a low 32-bit half, so that nothing is allocated.
 */

import { randomBytes } from 'node:crypto';
import { u8At } from './octets.ts';

const KEY_OCTETS = 16;
const BLOCK_OCTETS = 8;

export class SipHash {
  /** The high half of the last hash. */
  high = 0;

  private readonly k0l: number;
  private readonly k0h: number;
  private readonly k1l: number;
  private readonly k1h: number;

  constructor(key: Uint8Array = randomBytes(KEY_OCTETS)) {
    this.k0l = wordAt(key, 0, KEY_OCTETS);
    this.k0h = wordAt(key, 4, KEY_OCTETS);
    this.k1l = wordAt(key, 8, KEY_OCTETS);
    this.k1h = wordAt(key, 12, KEY_OCTETS);
  }

  /** Returns the low half, as a signed number. */
  hash(bytes: Uint8Array, length: number): number {
    let v0h = this.k0h ^ 0x736f6d65;
    let v0l = this.k0l ^ 0x70736575;
    let v1h = this.k1h ^ 0x646f7261;
    let v1l = this.k1l ^ 0x6e646f6d;
    let v2h = this.k0h ^ 0x6c796765;
    let v2l = this.k0l ^ 0x6e657261;
    let v3h = this.k1h ^ 0x74656462;
    let v3l = this.k1l ^ 0x79746573;

    // The last block carries the length. One more pass, over an empty block, is the finalisation.
    const lastBlock = length - (length % BLOCK_OCTETS);
    for (let offset = 0; offset <= lastBlock + BLOCK_OCTETS; offset += BLOCK_OCTETS) {
      const finalising = offset > lastBlock;
      const ml = wordAt(bytes, offset, length);
      const mh = wordAt(bytes, offset + 4, length) | (offset === lastBlock ? length << 24 : 0);
      v3h ^= mh;
      v3l ^= ml;
      if (finalising) v2l ^= 0xff;

      for (let rounds = finalising ? 4 : 2; rounds > 0; rounds--) {
        // v0 += v1; v1 = (v1 <<< 13) ^ v0; v0 <<<= 32
        let low = (v0l + v1l) | 0;
        v0l = (v0h + v1h + carry(low, v1l)) | 0;
        v0h = low;
        let high = rotate(v1h, v1l, 13) ^ v0l;
        v1l = rotate(v1l, v1h, 13) ^ low;
        v1h = high;

        // v2 += v3; v3 = (v3 <<< 16) ^ v2
        v2l = (v2l + v3l) | 0;
        v2h = (v2h + v3h + carry(v2l, v3l)) | 0;
        high = rotate(v3h, v3l, 16) ^ v2h;
        v3l = rotate(v3l, v3h, 16) ^ v2l;
        v3h = high;

        // v0 += v3; v3 = (v3 <<< 21) ^ v0
        v0l = (v0l + v3l) | 0;
        v0h = (v0h + v3h + carry(v0l, v3l)) | 0;
        high = rotate(v3h, v3l, 21) ^ v0h;
        v3l = rotate(v3l, v3h, 21) ^ v0l;
        v3h = high;

        // v2 += v1; v1 = (v1 <<< 17) ^ v2; v2 <<<= 32
        low = (v2l + v1l) | 0;
        v2l = (v2h + v1h + carry(low, v1l)) | 0;
        v2h = low;
        high = rotate(v1h, v1l, 17) ^ v2l;
        v1l = rotate(v1l, v1h, 17) ^ low;
        v1h = high;
      }
      v0h ^= mh;
      v0l ^= ml;
    }
    this.high = v0h ^ v1h ^ v2h ^ v3h;
    return v0l ^ v1l ^ v2l ^ v3l;
  }
}

/** Little-endian, with zeros from `end` on. */
function wordAt(bytes: Uint8Array, offset: number, end: number): number {
  let word = 0;
  for (let index = Math.min(offset + 4, end) - 1; index >= offset; index--)
    word = (word << 8) | u8At(bytes, index);
  return word;
}

function carry(sum: number, addend: number): number {
  return Number(sum >>> 0 < addend >>> 0);
}

/** One half of a word that is rotated left. */
function rotate(half: number, otherHalf: number, bits: number): number {
  return (half << bits) | (otherHalf >>> (32 - bits));
}
