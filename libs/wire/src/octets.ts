/** Conversions between bytes and strings that hold one octet in each character. */

export const NO_OCTETS: Uint8Array = Buffer.alloc(0);

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Up to this length, as most names are, a loop is quicker than a call into Node's native code. */
const SHORT_OCTETS = 32;

/** An array of each short length, to be filled and used at once. */
const CODES = Array.from({ length: SHORT_OCTETS + 1 }, (_, length) => Array.from({ length }, () => 0));

export function toOctetString(bytes: Uint8Array): string {
  return octetStringAt(bytes, 0, bytes.length);
}

export function octetStringAt(bytes: Uint8Array, start: number, end: number): string {
  if (end - start > SHORT_OCTETS) return asBuffer(bytes).toString('latin1', start, end);
  const codes = CODES[end - start] ?? [];
  for (let index = start; index < end; index++) codes[index - start] = bytes[index] ?? 0;
  return String.fromCharCode.apply(undefined, codes);
}

export function fromOctetString(octets: string): Buffer {
  const bytes = Buffer.allocUnsafe(octets.length);
  putOctetString(bytes, 0, octets);
  return bytes;
}

/** There must be room. */
export function putOctetString(target: Buffer, offset: number, octets: string): void {
  if (octets.length > SHORT_OCTETS) target.write(octets, offset, 'latin1');
  else for (let index = 0; index < octets.length; index++) target[offset + index] = octets.charCodeAt(index);
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}
