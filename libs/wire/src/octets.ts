/** Conversions between bytes and strings that hold one octet in each character. */

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function toOctetString(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('latin1');
}

export function fromOctetString(octets: string): Buffer {
  return Buffer.from(octets, 'latin1');
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  return Buffer.compare(a, b) === 0;
}
