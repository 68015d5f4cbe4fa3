import { WireError } from './errors.ts';
import { EXPANDED, NameExpander, POINTER, endsEarly } from './name-expander.ts';
import { Name } from './name.ts';
import { asBuffer } from './octets.ts';

/** A bounds-checked cursor over wire data. Every failure is a `WireError`. */
export class WireReader {
  /** The last name that was only a pointer. Records in a row nearly always have one owner. */
  private lastPointer = 0;
  private lastTarget = Name.ROOT;

  private constructor(
    private readonly buffer: Buffer,
    public offset: number,
    private readonly end: number,
    /** A message's windows share it. Other readers make one when they first need it. */
    private names: NameExpander | undefined,
  ) {}

  static ofMessage(bytes: Uint8Array): WireReader {
    const buffer = asBuffer(bytes);
    return new WireReader(buffer, 0, bytes.length, new NameExpander(buffer, true));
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
    return new WireReader(this.buffer, this.advance(length), this.offset, this.names);
  }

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

  private expandName(): number {
    const names = (this.names ??= new NameExpander(this.buffer, false));
    const size = names.expand(this.offset, this.end);
    this.offset = names.after;
    return size;
  }

  private advance(length: number): number {
    const start = this.offset;
    if (length > this.end - start) throw endsEarly(this.end);
    this.offset += length;
    return start;
  }
}
