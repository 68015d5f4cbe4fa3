/** Access to octets for the hit path, where even a `subarray` would be an allocation. Callers check bounds. */

export function u8At(bytes: Uint8Array, offset: number): number {
  return bytes[offset] ?? 0;
}

export function u16At(bytes: Uint8Array, offset: number): number {
  return (u8At(bytes, offset) << 8) | u8At(bytes, offset + 1);
}

export function i32At(bytes: Uint8Array, offset: number): number {
  return (u16At(bytes, offset) << 16) | u16At(bytes, offset + 2);
}

/** Like each `put`, returns the offset after what it wrote. */
export function putU16(bytes: Uint8Array, offset: number, value: number): number {
  bytes[offset] = value >> 8;
  bytes[offset + 1] = value;
  return offset + 2;
}

export function putU32(bytes: Uint8Array, offset: number, value: number): number {
  return putU16(bytes, putU16(bytes, offset, value >> 16), value);
}

export function putOctets(
  bytes: Uint8Array,
  offset: number,
  source: Uint8Array,
  start: number,
  length: number,
): number {
  for (let index = 0; index < length; index++) bytes[offset + index] = u8At(source, start + index);
  return offset + length;
}

export function sameOctets(
  a: Uint8Array,
  aStart: number,
  b: Uint8Array,
  bStart: number,
  length: number,
): boolean {
  // No early exit: cookies are compared here too.
  let difference = 0;
  for (let index = 0; index < length; index++)
    difference |= u8At(a, aStart + index) ^ u8At(b, bStart + index);
  return difference === 0;
}
