import { WireError } from './errors.ts';
import { MAX_LABEL_OCTETS, Name } from './name.ts';
import { asBuffer, octetStringAt } from './octets.ts';

const POINTER = 0xc0;

/** A name has at most 127 labels, and so no use for more pointers. This bounds the stack. */
const MAX_POINTER_DEPTH = 127;

/** A bounds-checked cursor over wire data. Every failure is a `WireError`. */
export class WireReader {
  private constructor(
    private readonly buffer: Buffer,
    public offset: number,
    private readonly end: number,
    /**
     * The name at each offset that a pointer has led to; undefined where pointers are not allowed.
     * Reading each only once keeps the cost of a message full of pointers in line with its length.
     */
    private readonly targets: Map<number, Name> | undefined,
  ) {}

  static ofMessage(bytes: Uint8Array): WireReader {
    return new WireReader(asBuffer(bytes), 0, bytes.length, new Map());
  }

  /** For data that stands outside a message, where a compression pointer means nothing. */
  static ofRdata(bytes: Uint8Array): WireReader {
    return new WireReader(asBuffer(bytes), 0, bytes.length, undefined);
  }

  get remaining(): number {
    return this.end - this.offset;
  }

  u8(): number {
    return this.buffer[this.advance(1)] ?? 0;
  }

  u16(): number {
    const at = this.advance(2);
    return ((this.buffer[at] ?? 0) << 8) | (this.buffer[at + 1] ?? 0);
  }

  u32(): number {
    return this.buffer.readUInt32BE(this.advance(4));
  }

  /** The result aliases the input. */
  bytes(length: number): Uint8Array {
    return this.buffer.subarray(this.advance(length), this.offset);
  }

  skip(length: number): void {
    this.advance(length);
  }

  rest(): Uint8Array {
    return this.bytes(this.remaining);
  }

  /** The octets already read between two offsets. */
  span(start: number, end: number): Uint8Array {
    return this.buffer.subarray(start, end);
  }

  /** A reader for the next `length` octets, whose names may still point to earlier ones. */
  window(length: number): WireReader {
    return new WireReader(this.buffer, this.advance(length), this.offset, this.targets);
  }

  /** Follows compression pointers (RFC 1035 §4.1.4), which must lead backwards and so cannot loop. */
  name(): Name {
    return this.nameAtDepth(0);
  }

  expectEnd(what: string): void {
    if (this.remaining === 1) throw new WireError(`1 stray octet follows the ${what}`);
    if (this.remaining > 1) throw new WireError(`${this.remaining} stray octets follow the ${what}`);
  }

  private nameAtDepth(depth: number): Name {
    const start = this.offset;
    let length = this.u8();
    for (; length > 0 && length <= MAX_LABEL_OCTETS; length = this.u8()) this.advance(length);
    const labels = start === this.offset - 1 ? '' : octetStringAt(this.buffer, start, this.offset - 1);
    if (length === 0) return Name.ROOT.prepend(labels);
    if (length < POINTER) throw new WireError('label has a reserved type');
    const target = ((length - POINTER) << 8) | this.u8();
    return this.follow(target, start, depth + 1).prepend(labels);
  }

  private follow(target: number, from: number, depth: number): Name {
    if (!this.targets) throw new WireError('name is compressed outside a message');
    if (target >= from) throw new WireError('compression pointer does not lead backwards');
    if (depth > MAX_POINTER_DEPTH) throw new WireError('name has too many compression pointers');
    let name = this.targets.get(target);
    if (!name) {
      name = new WireReader(this.buffer, target, this.buffer.length, this.targets).nameAtDepth(depth);
      this.targets.set(target, name);
    }
    return name;
  }

  private advance(length: number): number {
    if (length > this.remaining) throw new WireError(`data ends early, at octet ${this.end}`);
    const start = this.offset;
    this.offset += length;
    return start;
  }
}
