/** Follows the compression pointers of one message (RFC 1035 §4.1.4), which must lead backwards and so cannot loop. */

import { WireError } from './errors.ts';
import { MAX_LABEL_OCTETS, MAX_NAME_OCTETS } from './name.ts';
import { octetStringAt, putOctetString } from './octets.ts';

export const POINTER = 0xc0;

/** A name has at most 127 labels, and so no use for more pointers. This bounds the stack. */
const MAX_POINTERS = 127;

/** Within these, as nearly all names are, to follow a pointer again costs less than to remember where it led. */
const CHEAP = { pointers: 4, octets: 48 };

/** Holds the name that was last expanded. */
export const EXPANDED = Buffer.alloc(MAX_NAME_OCTETS);

export class NameExpander {
  /** Where the name that was last expanded ends in the data. */
  after = 0;
  /** Reading each costly target only once keeps the work for a message in line with its length. */
  private targets: Map<number, string> | undefined;

  constructor(
    private readonly data: Buffer,
    private readonly allowsPointers: boolean,
  ) {}

  /** Copies the name at `start`, which must not reach past `end`, to `EXPANDED`. Returns its length. */
  expand(start: number, end: number, size = 0, depth = 0): number {
    const { data } = this;
    for (let at = start; ;) {
      const length = data[at] ?? 0;
      const next = at + (length >= POINTER ? 2 : length + 1);
      if (at < end && length > MAX_LABEL_OCTETS && length < POINTER)
        throw new WireError('label has a reserved type');
      if (next > end) throw endsEarly(end);
      if (depth === 0) this.after = next;
      if (length >= POINTER)
        return this.follow(((length - POINTER) << 8) | (data[at + 1] ?? 0), start, size, depth + 1);
      checkSize(size + length + 1);
      while (at < next) EXPANDED[size++] = data[at++] ?? 0;
      if (length === 0) return size;
    }
  }

  private follow(target: number, from: number, size: number, depth: number): number {
    if (!this.allowsPointers) throw new WireError('name is compressed outside a message');
    if (target >= from) throw new WireError('compression pointer does not lead backwards');
    if (depth > MAX_POINTERS) throw new WireError('name has too many compression pointers');
    const known = this.targets?.get(target);
    if (known) {
      checkSize(size + known.length);
      putOctetString(EXPANDED, size, known);
      return size + known.length;
    }
    const whole = this.expand(target, this.data.length, size, depth);
    if (depth > CHEAP.pointers || whole - size > CHEAP.octets)
      (this.targets ??= new Map()).set(target, octetStringAt(EXPANDED, size, whole));
    return whole;
  }
}

export function endsEarly(end: number): WireError {
  return new WireError(`data ends early, at octet ${end}`);
}

function checkSize(size: number): void {
  if (size > MAX_NAME_OCTETS) throw new WireError(`name is longer than ${MAX_NAME_OCTETS} octets`);
}
