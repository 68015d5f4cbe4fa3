import { WireError } from './errors.ts';
import type { Name } from './name.ts';
import { putOctetString } from './octets.ts';

const POINTER = 0xc000;
const MAX_POINTER_TARGET = 0x3fff;

/** Appends wire data to a growing buffer. A number that does not fit its field is a `WireError`. */
export class WireWriter {
  length = 0;
  private buffer: Buffer;
  private readonly suffixes: Map<string, number> | undefined;

  /** Only a writer that starts at a message's first octet may compress. */
  constructor({ compress = false, capacity = 256 }: { compress?: boolean; capacity?: number } = {}) {
    this.buffer = Buffer.allocUnsafe(capacity);
    this.suffixes = compress ? new Map() : undefined;
  }

  u8(value: number): this {
    return this.unsigned(value, 1);
  }

  u16(value: number): this {
    return this.unsigned(value, 2);
  }

  u32(value: number): this {
    return this.unsigned(value, 4);
  }

  bytes(bytes: Uint8Array): this {
    const offset = this.reserve(bytes.length);
    this.buffer.set(bytes, offset);
    return this;
  }

  name(name: Name): this {
    return this.octets(name.wire);
  }

  /** Points to an earlier copy of a suffix only if its letter case is the same, so names survive exactly. */
  compressibleName(name: Name): this {
    if (!this.suffixes) return this.name(name);
    const { wire } = name;
    for (let offset = 0; offset < wire.length - 1; offset += wire.charCodeAt(offset) + 1) {
      const suffix = wire.slice(offset);
      const target = this.suffixes.get(suffix);
      if (target !== undefined) return this.octets(wire.slice(0, offset)).u16(POINTER | target);
      if (this.length + offset <= MAX_POINTER_TARGET) this.suffixes.set(suffix, this.length + offset);
    }
    return this.name(name);
  }

  /** Writes a 16-bit length, then the content that it counts. */
  lengthPrefixed(writeContent: () => void): this {
    const start = this.reserve(2);
    writeContent();
    this.buffer.writeUInt16BE(checkBits(this.length - start - 2, 16, 'length'), start);
    return this;
  }

  finish(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  private unsigned(value: number, size: number): this {
    const offset = this.reserve(size);
    checkBits(value, 8 * size, 'number');
    for (let left = size; left > 0; left--) this.buffer[offset + size - left] = value >>> (8 * (left - 1));
    return this;
  }

  private octets(octets: string): this {
    const offset = this.reserve(octets.length);
    putOctetString(this.buffer, offset, octets);
    return this;
  }

  private reserve(size: number): number {
    const offset = this.length;
    this.length += size;
    if (this.length > this.buffer.length) {
      const larger = Buffer.allocUnsafe(this.length * 2);
      this.buffer.copy(larger, 0, 0, offset);
      this.buffer = larger;
    }
    return offset;
  }
}

/** `bits` is 32 at most. */
export function checkBits(value: number, bits: number, what: string): number {
  if (value >>> 0 === value && Math.clz32(value) >= 32 - bits) return value;
  throw new WireError(`${what} ${value} does not fit in ${bits} bits`);
}
