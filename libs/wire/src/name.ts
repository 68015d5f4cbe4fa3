/**
 * Domain names (RFC 1035 §3.1), kept in wire format so that a label may hold any octet.
 * Letter case is preserved, and ignored in comparisons (RFC 4343).
 */

import { TextError, WireError, locate, quote } from './errors.ts';
import { fromOctetString, octetStringAt, putOctetString, toOctetString } from './octets.ts';
import { Recent } from './recent.ts';
import { escapeOctet, unescapeOctets } from './text/escapes.ts';

export const MAX_NAME_OCTETS = 255;
export const MAX_LABEL_OCTETS = 63;

/** Few names are deeper. One of 127 labels would hold some 10 KB of ancestors, which no table counts. */
const MAX_LABELS_KEEPING_LINEAGE = 6;

const BEYOND_ASCII = /[\x80-\uffff]/;
const UPPER_CASE = /[A-Z]/;
const BEYOND_OCTETS = /[\u0100-\uffff]/;
const NEEDS_ESCAPE = /[^!-~]|[.\\"();@$]/g;

/** One query has the same few names read a dozen times. As one object, each has its hash and ancestors made once. */
const RECENT = new Recent<Name>();

/** A longer name is quicker to build than to look for. */
const MAX_RECENT_OCTETS = 64;

const SCRATCH = Buffer.alloc(MAX_NAME_OCTETS);

export class Name {
  static readonly ROOT = new Name('\0', 0, '\0');

  /** Tables are searched for each ancestor of a name, many times over. */
  #lineage: readonly Name[] | undefined;

  private constructor(
    /** The uncompressed wire format, one octet in each character. */
    readonly wire: string,
    /** The root label is not counted. */
    readonly labelCount: number,
    /** The wire format in lower case, for use as a map key. No length octet is a letter, as labels end at 63. */
    readonly key: string,
  ) {}

  /** Reads exactly one uncompressed name. */
  static fromWire(input: Uint8Array | string): Name {
    if (typeof input !== 'string') return Name.fromOctets(input, input.length);
    if (BEYOND_OCTETS.test(input)) throw new WireError('label holds a character that is not an octet');
    return Name.fromOctetString(input);
  }

  /** The same, for a name that fills only the start of a buffer. */
  static fromOctets(octets: Uint8Array, length: number): Name {
    if (length > MAX_RECENT_OCTETS) return Name.build(octets, length);
    return RECENT.find(octets, length) ?? RECENT.keep(Name.build(octets, length));
  }

  private static build(octets: Uint8Array, length: number): Name {
    if (octets[length - 1] !== 0) throw new WireError('name does not end with the root label');
    const wire = octetStringAt(octets, 0, length);
    const key = UPPER_CASE.test(wire) ? lowerCaseAscii(wire) : wire;
    return length === 1 ? Name.ROOT : new Name(wire, countLabels(wire), key);
  }

  private static fromOctetString(wire: string): Name {
    if (wire.length > MAX_NAME_OCTETS) throw tooLong();
    putOctetString(SCRATCH, 0, wire);
    return Name.fromOctets(SCRATCH, wire.length);
  }

  /** Joins labels, leftmost first, each with one octet in each character. */
  static fromLabels(labels: readonly string[], origin: Name = Name.ROOT): Name {
    let wire = '';
    for (const label of labels) {
      if (label === '') throw new WireError('label is empty');
      if (label.length > MAX_LABEL_OCTETS)
        throw new WireError(`label is longer than ${MAX_LABEL_OCTETS} octets`);
      wire += String.fromCharCode(label.length) + label;
    }
    return Name.fromWire(wire + origin.wire);
  }

  /** Reads presentation format (RFC 1035 §5.1). A name without a final dot is relative to `origin`. */
  static parse(text: string, origin: Name = Name.ROOT): Name {
    if (text === '.') return Name.ROOT;
    try {
      const labels = splitAtDots(text).map(unescapeOctets);
      const absolute = labels.length > 1 && labels.at(-1) === '';
      return absolute ? Name.fromLabels(labels.slice(0, -1)) : Name.fromLabels(labels, origin);
    } catch (error) {
      throw locate(error, `${quote(text)} is not a domain name`, TextError);
    }
  }

  get isRoot(): boolean {
    return this.labelCount === 0;
  }

  get isWildcard(): boolean {
    return this.wire.startsWith('\x01*');
  }

  /** The leftmost label in lower case; empty for the root. */
  get firstLabel(): string {
    return this.key.slice(1, 1 + this.key.charCodeAt(0));
  }

  /** The labels, leftmost first, in their own case. */
  labels(): string[] {
    return labelsOf(this.wire);
  }

  /** The ancestor with this many labels, or the name itself if it has no more. */
  suffix(labelCount: number): Name {
    if (labelCount >= this.labelCount) return this;
    if (labelCount <= 0) return Name.ROOT;
    const kept = this.labelCount <= MAX_LABELS_KEEPING_LINEAGE ? this.lineage() : undefined;
    return kept?.[this.labelCount - labelCount] ?? this.cutTo(labelCount);
  }

  /** The root is its own parent. */
  parent(): Name {
    return this.suffix(this.labelCount - 1);
  }

  /** The name itself, then each ancestor up to the root. */
  lineage(): readonly Name[] {
    return this.#lineage ?? this.traceLineage();
  }

  /** Throws a `WireError` if the result would be too long. */
  child(label: string): Name {
    return Name.fromLabels([label], this);
  }

  /** DNAME substitution (RFC 6672 §2.2). Undefined if the result would be too long. */
  replaceSuffix(from: Name, to: Name): Name | undefined {
    const wire = this.wire.slice(0, this.offsetOfSuffix(from.labelCount)) + to.wire;
    return wire.length > MAX_NAME_OCTETS ? undefined : Name.fromWire(wire);
  }

  equals(other: Name): boolean {
    return this.key === other.key;
  }

  isAtOrBelow(ancestor: Name): boolean {
    if (ancestor.labelCount >= this.labelCount) return this.key === ancestor.key;
    if (this.#lineage) return this.#lineage[this.labelCount - ancestor.labelCount]?.key === ancestor.key;
    return (
      this.key.endsWith(ancestor.key) &&
      this.offsetOfSuffix(ancestor.labelCount) === this.key.length - ancestor.key.length
    );
  }

  isBelow(ancestor: Name): boolean {
    return this.labelCount > ancestor.labelCount && this.isAtOrBelow(ancestor);
  }

  /** The longest name that both this and the other are at or below. */
  commonAncestor(other: Name): Name {
    let ancestor = this.suffix(other.labelCount);
    while (!other.isAtOrBelow(ancestor)) ancestor = ancestor.parent();
    return ancestor;
  }

  /** Canonical order (RFC 4034 §6.1): negative if this name sorts first. */
  compare(other: Name): number {
    const ours = labelsOf(this.key);
    const theirs = labelsOf(other.key);
    for (;;) {
      const a = ours.pop();
      const b = theirs.pop();
      if (a === undefined || b === undefined) return this.labelCount - other.labelCount;
      if (a !== b) return a < b ? -1 : 1;
    }
  }

  /** The name in lower case (RFC 4034 §6.2). */
  canonical(): Name {
    return this.key === this.wire ? this : new Name(this.key, this.labelCount, this.key);
  }

  toBytes(): Uint8Array {
    return fromOctetString(this.wire);
  }

  /** Presentation format: absolute, and printable ASCII whatever the labels hold. */
  toString(): string {
    if (this.isRoot) return '.';
    return this.labels()
      .map((label) => `${label.replace(NEEDS_ESCAPE, escapeOctet)}.`)
      .join('');
  }

  toJSON(): string {
    return this.toString();
  }

  private traceLineage(): readonly Name[] {
    const own: Name[] = [this];
    if (this.labelCount > MAX_LABELS_KEEPING_LINEAGE) {
      for (let name = this.parent(); !name.isRoot; name = name.cutTo(name.labelCount - 1)) own.push(name);
      return own.concat(Name.ROOT);
    }
    const above = this.isRoot
      ? []
      : Name.fromOctetString(this.wire.slice(1 + this.wire.charCodeAt(0))).lineage();
    return (this.#lineage = own.concat(above));
  }

  private cutTo(labelCount: number): Name {
    const offset = this.offsetOfSuffix(labelCount);
    const wire = this.wire.slice(offset);
    return new Name(wire, labelCount, this.key === this.wire ? wire : this.key.slice(offset));
  }

  private offsetOfSuffix(labelCount: number): number {
    let offset = 0;
    for (let left = this.labelCount; left > labelCount; left--) offset += this.wire.charCodeAt(offset) + 1;
    return offset;
  }
}

/** Throws a `WireError` unless the octets before the final root label are whole labels. */
function countLabels(wire: string): number {
  if (wire.length > MAX_NAME_OCTETS) throw tooLong();
  let count = 0;
  for (let offset = 0; offset < wire.length - 1; count++) {
    const length = wire.charCodeAt(offset);
    if (length > MAX_LABEL_OCTETS) throw new WireError(`label is longer than ${MAX_LABEL_OCTETS} octets`);
    offset += length + 1;
    if (length === 0 || offset >= wire.length) throw new WireError('label is empty or cut short');
  }
  return count;
}

function tooLong(): WireError {
  return new WireError(`name is longer than ${MAX_NAME_OCTETS} octets`);
}

function labelsOf(wire: string): string[] {
  const labels: string[] = [];
  for (let offset = 0; offset < wire.length - 1;) {
    const end = offset + 1 + wire.charCodeAt(offset);
    labels.push(wire.slice(offset + 1, end));
    offset = end;
  }
  return labels;
}

/** `toLowerCase` alone would also fold the letters of Latin-1, which are other octets to the DNS. */
function lowerCaseAscii(octets: string): string {
  if (!BEYOND_ASCII.test(octets)) return octets.toLowerCase();
  const bytes = fromOctetString(octets);
  for (let index = 0; index < octets.length; index++) {
    const octet = octets.charCodeAt(index);
    if (octet >= 0x41 && octet <= 0x5a) bytes[index] = octet | 0x20;
  }
  return toOctetString(bytes);
}

function splitAtDots(text: string): string[] {
  const labels: string[] = [];
  let start = 0;
  for (let index = 0; index < text.length; index += text[index] === '\\' ? 2 : 1) {
    if (text[index] !== '.') continue;
    labels.push(text.slice(start, index));
    start = index + 1;
  }
  return [...labels, text.slice(start)];
}
