/** Sets of numbers, sent as bits. They read in ascending order, and may be written in any. */

import { WireError } from '../../errors.ts';
import type { WireReader } from '../../reader.ts';
import { checkBits } from '../../writer.ts';
import { type Field, repeated } from '../field.ts';
import { rrtype } from './numbers.ts';

const WINDOW_OCTETS = 32;

/** RFC 4034 §4.1.2. Empty windows and trailing zero octets are tolerated, as some signers send them. */
export const typeBitmap: Field<readonly number[]> = {
  ...repeated(rrtype, { atLeast: 0 }),
  read(reader) {
    const types: number[] = [];
    readWindows(reader, (window, bits) => addMembers(types, bits, window << 8));
    return types;
  },
  skip: (reader) => readWindows(reader, () => undefined),
  write(writer, types) {
    const bitmap = bitmapOf(types);
    for (let start = 0; start < bitmap.length; start += WINDOW_OCTETS) {
      const bits = bitmap.subarray(start, start + WINDOW_OCTETS);
      const length = bits.findLastIndex((octet) => octet !== 0) + 1;
      if (length === 0) continue;
      writer.u8(start / WINDOW_OCTETS).u8(length);
      writer.bytes(bits.subarray(0, length));
    }
  },
};

/** One run of bits to the end of the RDATA, as in WKS and NXT. */
export function flatBitmap(member: Field<number>): Field<readonly number[]> {
  return {
    ...repeated(member, { atLeast: 0 }),
    read: (reader) => addMembers([], readFlat(reader), 0),
    skip: readFlat,
    write: (writer, members) => writer.bytes(bitmapOf(members)),
  };
}

function readWindows(reader: WireReader, visit: (window: number, bits: Uint8Array) => void): void {
  for (let previous = -1; reader.remaining > 0;) {
    const window = reader.u8();
    const bits = reader.bytes(reader.u8());
    if (window <= previous) throw new WireError('bitmap windows are out of order');
    if (bits.length > WINDOW_OCTETS)
      throw new WireError(`bitmap window is longer than ${WINDOW_OCTETS} octets`);
    visit(window, bits);
    previous = window;
  }
}

function readFlat(reader: WireReader): Uint8Array {
  if (reader.remaining > 0x10000 / 8) throw new WireError('bitmap has more than 65536 bits');
  return reader.rest();
}

function addMembers(members: number[], bitmap: Uint8Array, first: number): number[] {
  for (let bit = 0; bit < bitmap.length * 8; bit++)
    if ((bitmap[bit >> 3] ?? 0) & (0x80 >> (bit & 7))) members.push(first + bit);
  return members;
}

function bitmapOf(members: readonly number[]): Uint8Array {
  const highest = members.reduce((most, member) => Math.max(most, checkBits(member, 16, 'number')), -1);
  const bitmap = new Uint8Array((highest >> 3) + 1);
  for (const member of members) bitmap[member >> 3] = (bitmap[member >> 3] ?? 0) | (0x80 >> (member & 7));
  return bitmap;
}
