import { WireError } from './errors.ts';
import { MAX_LABEL_OCTETS, MAX_NAME_OCTETS, Name } from './name.ts';
import { asBuffer } from './octets.ts';

const POINTER = 0xc0;

/** A name has at most 127 labels, and so no use for more pointers. This bounds the work for each name. */
const MAX_POINTERS = 127;

/** Where the labels of a name are gathered. */
const EXPANDED = Buffer.alloc(MAX_NAME_OCTETS);

/** A bounds-checked cursor over wire data. Every failure is a `WireError`. */
export class WireReader {
  /** The last name that was only a pointer. Records in a row nearly always have one owner. */
  private lastPointer = 0;
  private lastTarget = Name.ROOT;

  private constructor(
    private readonly buffer: Buffer,
    public offset: number,
    private readonly end: number,
    private readonly allowsPointers: boolean,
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
    return this.buffer[this.advance(1)] ?? 0;
  }

  u16(): number {
    const at = this.advance(2);
    return ((this.buffer[at] ?? 0) << 8) | (this.buffer[at + 1] ?? 0);
  }

  u32(): number {
    return this.u16() * 0x10000 + this.u16();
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
    return new WireReader(this.buffer, this.advance(length), this.offset, this.allowsPointers);
  }

  /** Follows compression pointers (RFC 1035 §4.1.4), which must lead backwards and so cannot loop. */
  name(): Name {
    const { buffer, offset } = this;
    const word = ((buffer[offset] ?? 0) << 8) | (buffer[offset + 1] ?? 0);
    if (word < POINTER << 8)
      return buffer[offset] === 0 ? this.root() : Name.fromOctets(EXPANDED, this.expandName());
    if (word === this.lastPointer) this.advance(2);
    else this.lastTarget = Name.fromOctets(EXPANDED, this.expandName());
    this.lastPointer = word;
    return this.lastTarget;
  }

  /** Checks as `name` does, and says whether the name is compressed. */
  skipName(): boolean {
    const { offset } = this;
    return this.expandName() !== this.offset - offset;
  }

  expectEnd(what: string): void {
    if (this.remaining === 1) throw new WireError(`1 stray octet follows the ${what}`);
    if (this.remaining > 1) throw new WireError(`${this.remaining} stray octets follow the ${what}`);
  }

  private root(): Name {
    this.advance(1);
    return Name.ROOT;
  }

  /** Copies a name to `EXPANDED`, and returns its length. */
  private expandName(): number {
    const { buffer } = this;
    let { offset: at, offset: start, end } = this;
    let size = 0;
    let pointers = 0;
    for (let length = -1; length !== 0;) {
      length = buffer[at] ?? 0;
      const next = at + (length >= POINTER ? 2 : length + 1);
      if (at < end && length > MAX_LABEL_OCTETS && length < POINTER)
        throw new WireError('label has a reserved type');
      if (next > end) throw endsEarly(end);
      if (pointers === 0) this.offset = next;
      if (length >= POINTER) {
        at = start = this.targetOf(at, start, ++pointers);
        end = buffer.length;
      } else {
        if (size + length >= MAX_NAME_OCTETS)
          throw new WireError(`name is longer than ${MAX_NAME_OCTETS} octets`);
        while (at < next) EXPANDED[size++] = buffer[at++] ?? 0;
      }
    }
    return size;
  }

  /** `start` is where the run of labels before the pointer began. */
  private targetOf(pointer: number, start: number, count: number): number {
    const target = this.buffer.readUInt16BE(pointer) - (POINTER << 8);
    if (!this.allowsPointers) throw new WireError('name is compressed outside a message');
    if (target >= start) throw new WireError('compression pointer does not lead backwards');
    if (count > MAX_POINTERS) throw new WireError('name has too many compression pointers');
    return target;
  }

  private advance(length: number): number {
    const start = this.offset;
    if (length > this.end - start) throw endsEarly(this.end);
    this.offset += length;
    return start;
  }
}

function endsEarly(end: number): WireError {
  return new WireError(`data ends early, at octet ${end}`);
}
