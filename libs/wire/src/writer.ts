import { WireError } from './errors.ts';
import type { Name } from './name.ts';
import { putOctetString } from './octets.ts';

const POINTER = 0xc000;
const MAX_POINTER_TARGET = 0x3fff;

/** Appends wire data to a growing buffer. A number that does not fit its field is a `WireError`. */
export class WireWriter {
  length = 0;
  private buffer: Buffer;
  /** Where each name that was written begins. */
  private suffixes: Map<string, number> | undefined;
  private readonly compresses: boolean;

  /** Only a writer that starts at a message's first octet may compress. */
  constructor({ compress = false, capacity = 128 }: { compress?: boolean; capacity?: number } = {}) {
    this.buffer = Buffer.allocUnsafe(capacity);
    this.compresses = compress;
  }

  u8(value: number): this {
    const offset = this.reserve(1);
    this.buffer[offset] = checkBits(value, 8, 'number');
    return this;
  }

  u16(value: number): this {
    return this.u16At(this.reserve(2), checkBits(value, 16, 'number'));
  }

  u32(value: number): this {
    const offset = this.reserve(4);
    return this.u16At(offset, checkBits(value, 32, 'number') >>> 16).u16At(offset + 2, value & 0xffff);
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
    if (!this.compresses || name.isRoot) return this.name(name);
    const suffixes = (this.suffixes ??= new Map<string, number>());
    for (let suffix = name; !suffix.isRoot; suffix = suffix.parent()) {
      const { wire } = suffix;
      const offset = name.wire.length - wire.length;
      const target = suffixes.get(wire);
      if (target !== undefined) return this.octets(name.wire.slice(0, offset)).u16(POINTER | target);
      if (this.length + offset <= MAX_POINTER_TARGET) suffixes.set(wire, this.length + offset);
    }
    return this.name(name);
  }

  /** Writes a 16-bit length, then the content that it counts. */
  lengthPrefixed(writeContent: () => void): this {
    const start = this.reserve(2);
    writeContent();
    return this.u16At(start, checkBits(this.length - start - 2, 16, 'length'));
  }

  finish(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  private u16At(offset: number, value: number): this {
    this.buffer[offset] = value >>> 8;
    this.buffer[offset + 1] = value;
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
    if (this.length > this.buffer.length) this.grow();
    return offset;
  }

  private grow(): void {
    const larger = Buffer.allocUnsafe(this.length * 2);
    larger.set(this.buffer);
    this.buffer = larger;
  }
}

/** `bits` is 32 at most. */
export function checkBits(value: number, bits: number, what: string): number {
  if (value >>> 0 === value && Math.clz32(value) >= 32 - bits) return value;
  throw new WireError(`${what} ${value} does not fit in ${bits} bits`);
}
