// c2sp.org/tlog-tiles: each entry follows its length, a big-endian uint16.
import { TlogError } from './error.ts';

const LENGTH_BYTES = 2;
const MAX_LENGTH = 0xffff;

export function maxBundleBytes(width: number): number {
  return width * (LENGTH_BYTES + MAX_LENGTH);
}

export function encodeBundle(entries: readonly Uint8Array[]): Uint8Array {
  return Buffer.concat(
    entries.flatMap((entry) => {
      if (entry.length > MAX_LENGTH) {
        throw new TlogError(`an entry has ${entry.length} octets, and a bundle allows ${MAX_LENGTH}`);
      }
      return [Uint8Array.of(entry.length >> 8, entry.length & 0xff), entry];
    }),
  );
}

/** The entries of a bundle that must hold exactly `width`. They share its memory. */
export function decodeBundle(bundle: Uint8Array, width: number): Uint8Array[] {
  const view = new DataView(bundle.buffer, bundle.byteOffset, bundle.length);
  const entries: Uint8Array[] = [];
  let at = 0;
  while (entries.length < width) {
    const start = at + LENGTH_BYTES;
    at = start > bundle.length ? start : start + view.getUint16(at);
    if (at > bundle.length)
      throw new TlogError(`the bundle ends after ${entries.length} of ${width} entries`);
    entries.push(bundle.subarray(start, at));
  }
  if (at < bundle.length) throw new TlogError(`the bundle goes on after its ${width} entries`);
  return entries;
}
