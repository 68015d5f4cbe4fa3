import { WireError } from './errors.ts';
import { MAX_LABEL_OCTETS, MAX_NAME_OCTETS, Name } from './name.ts';
import { asBuffer } from './octets.ts';

const POINTER = 0xc0;

/** A name has at most 127 labels, and so no use for more pointers. */
const MAX_POINTERS_PER_NAME = 127;

/** A bounds-checked cursor over wire data. Every failure is a `WireError`. */
export class WireReader {
  /** Whether any name read so far was compressed. */
  sawPointer = false;

  private constructor(
    private readonly buffer: Buffer,
    public offset: number,
    private readonly end: number,
    private readonly allowPointers: boolean,
  ) {}

  static ofMessage(bytes: Uint8Array): WireReader {
    return new WireReader(asBuffer(bytes), 0, bytes.length, true);
  }

  /** For data that stands outside a message, where a compression pointer means nothing. */
  static ofRdata(bytes: Uint8Array): WireReader {
    return new WireReader(asBuffer(bytes), 0, bytes.length, false);
  }

  get remaining(): number {
    return this.end - this.offset;
  }

  u8(): number {
    return this.buffer.readUInt8(this.advance(1));
  }

  u16(): number {
    return this.buffer.readUInt16BE(this.advance(2));
  }

  u32(): number {
    return this.buffer.readUInt32BE(this.advance(4));
  }

  /** The result aliases the input. */
  bytes(length: number): Uint8Array {
    return this.buffer.subarray(this.advance(length), this.offset);
  }

  rest(): Uint8Array {
    return this.bytes(this.remaining);
  }

  /** A reader for the next `length` octets, whose names may still point to earlier ones. */
  window(length: number): WireReader {
    return new WireReader(this.buffer, this.advance(length), this.offset, this.allowPointers);
  }

  /** A reader at the same place that moves on its own. */
  fork(): WireReader {
    return new WireReader(this.buffer, this.offset, this.end, this.allowPointers);
  }

  /** Follows compression pointers (RFC 1035 §4.1.4), which must lead backwards and so cannot loop. */
  name(): Name {
    let wire = this.labelRun();
    let runStart = this.offset - wire.length;
    let target = this.endOfRun();
    for (let pointers = 1; target !== undefined; pointers++) {
      if (!this.allowPointers) throw new WireError('name is compressed outside a message');
      if (target >= runStart) throw new WireError('compression pointer does not lead backwards');
      if (pointers > MAX_POINTERS_PER_NAME) throw new WireError('name has too many compression pointers');
      this.sawPointer = true;
      const earlier = new WireReader(this.buffer, target, this.buffer.length, true);
      runStart = target;
      wire += earlier.labelRun();
      if (wire.length >= MAX_NAME_OCTETS)
        throw new WireError(`name is longer than ${MAX_NAME_OCTETS} octets`);
      target = earlier.endOfRun();
    }
    return Name.fromWire(`${wire}\0`);
  }

  expectEnd(what: string): void {
    if (this.remaining > 0) throw new WireError(`${this.remaining} stray octets follow the ${what}`);
  }

  /** Reads ordinary labels, stopping before the root label or a pointer. */
  private labelRun(): string {
    const start = this.offset;
    for (;;) {
      const length = this.u8();
      if (length === 0 || length > MAX_LABEL_OCTETS) break;
      this.advance(length);
    }
    return this.buffer.toString('latin1', start, --this.offset);
  }

  /** Reads the root label, or a pointer and returns its target. */
  private endOfRun(): number | undefined {
    const first = this.u8();
    if (first === 0) return undefined;
    if (first < POINTER) throw new WireError('label has a reserved type');
    return ((first - POINTER) << 8) | this.u8();
  }

  private advance(length: number): number {
    if (length > this.remaining) throw new WireError(`data ends early, at octet ${this.end}`);
    const start = this.offset;
    this.offset += length;
    return start;
  }
}
