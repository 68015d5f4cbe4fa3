/**
 * One answer as it lies in the cache:
 *
 *     | fields | a message without OPT | EDE options | for each record, its TTL's offset and its expiry | other names |
 */

import {
  Name,
  type Question,
  RRType,
  type ResourceRecord,
  WireReader,
  HEADER_OCTETS,
  decodeMessage,
  encodeMessage,
  encodeOptions,
  putOctetString,
  extendedErrorOption,
  octetStringAt,
} from '@zonecut/wire';
import { type Answer, type TimedRecord, toMessage, ttlAt } from '../message/answer.ts';
import type { ByteCache } from './byte-cache.ts';
import { putU32 } from './octets.ts';

const REUSABLE_UNTIL_AT = 0;
const STALE_UNTIL_AT = 8;
const PREFETCH_FROM_AT = 16;
const MESSAGE_LENGTH_AT = 24;
const ERRORS_LENGTH_AT = 26;
const RECORD_COUNT_AT = 28;
const LAST_CHANGE_AT = 30;
const NAMES_LENGTH_AT = 38;
const IS_RULED_AT = 42;
const MESSAGE_AT = 43;

const EXPIRY_AT = 2;
const TIMER_OCTETS = 10;

export interface Lifetime {
  /** `Infinity` for an answer of our own, whose TTLs then do not count down. */
  readonly reusableUntil: number;
  readonly staleUntil: number;
  /** `Infinity` for never. */
  readonly prefetchFrom: number;
  /** The number of the last change that the answer is known to have outlived. */
  readonly lastChange: number;
}

export function encodeEntry(question: Question, answer: Answer, lifetime: Lifetime, now: number): Uint8Array {
  const message = encodeMessage(toMessage(question, answer, now));
  const records = answer.authority.length === 0 ? answer.answer : [...answer.answer, ...answer.authority];
  const timed = lifetime.reusableUntil === Infinity ? [] : records;
  const errors = encodeOptions(answer.errors.map(extendedErrorOption));

  const timersAt = MESSAGE_AT + message.length + errors.length;
  const namesAt = timersAt + timed.length * TIMER_OCTETS;
  const names = namesOf(question, records);
  const entry = Buffer.allocUnsafe(namesAt + names.length);
  entry.writeDoubleBE(lifetime.reusableUntil, REUSABLE_UNTIL_AT);
  entry.writeDoubleBE(lifetime.staleUntil, STALE_UNTIL_AT);
  entry.writeDoubleBE(lifetime.prefetchFrom, PREFETCH_FROM_AT);
  entry.writeUInt16BE(message.length, MESSAGE_LENGTH_AT);
  entry.writeUInt16BE(errors.length, ERRORS_LENGTH_AT);
  entry.writeUInt16BE(timed.length, RECORD_COUNT_AT);
  entry.writeDoubleBE(lifetime.lastChange, LAST_CHANGE_AT);
  entry.writeUInt32BE(names.length, NAMES_LENGTH_AT);
  entry.writeUInt8(Number(answer.isRuled ?? false), IS_RULED_AT);
  putOctetString(entry, namesAt, names);
  entry.set(message, MESSAGE_AT);
  entry.set(errors, MESSAGE_AT + message.length);

  const reader = WireReader.ofMessage(message);
  reader.skip(HEADER_OCTETS + question.name.wire.length + 4);
  let timer = timersAt;
  for (const { expiresAt } of timed) {
    entry.writeUInt16BE(skipRecord(reader), timer);
    entry.writeDoubleBE(expiresAt, timer + EXPIRY_AT);
    timer += TIMER_OCTETS;
  }
  return entry;
}

/** The names beside the question's whose delegations an answer rests on. An alias's target may own nothing in a denial. */
function namesOf(question: Question, records: readonly TimedRecord[]): string {
  let keys: Set<string> | undefined;
  for (const { name, type, rdata } of records) {
    if (!name.equals(question.name)) (keys ??= new Set()).add(name.key);
    if (type === RRType.CNAME) (keys ??= new Set()).add(Name.fromWire(rdata).key);
  }
  return keys ? [...keys].join('') : '';
}

/** Returns the offset of the record's TTL. */
function skipRecord(reader: WireReader): number {
  reader.skipName();
  reader.u32();
  const ttlOffset = reader.offset;
  reader.u32();
  reader.skip(reader.u16());
  return ttlOffset;
}

/** A window that is moved from entry to entry. */
export class HotEntry {
  readonly bytes: Uint8Array;
  private readonly view: DataView;
  private offset = 0;

  constructor({ bytes, view }: ByteCache) {
    this.bytes = bytes;
    this.view = view;
  }

  moveTo(offset: number): this {
    this.offset = offset;
    return this;
  }

  get reusableUntil(): number {
    return this.view.getFloat64(this.offset + REUSABLE_UNTIL_AT);
  }

  get staleUntil(): number {
    return this.view.getFloat64(this.offset + STALE_UNTIL_AT);
  }

  get lastChange(): number {
    return this.view.getFloat64(this.offset + LAST_CHANGE_AT);
  }

  set lastChange(change: number) {
    this.view.setFloat64(this.offset + LAST_CHANGE_AT, change);
  }

  get isRuled(): boolean {
    return this.view.getUint8(this.offset + IS_RULED_AT) !== 0;
  }

  /** `Name.key`s, end to end: the question's, and then any others. */
  get names(): string {
    const question = WireReader.ofRdata(
      this.bytes.subarray(this.messageAt + HEADER_OCTETS, this.errorsAt),
    ).name();
    const start = this.errorsEnd + this.view.getUint16(this.offset + RECORD_COUNT_AT) * TIMER_OCTETS;
    return (
      question.key +
      octetStringAt(this.bytes, start, start + this.view.getUint32(this.offset + NAMES_LENGTH_AT))
    );
  }

  get messageAt(): number {
    return this.offset + MESSAGE_AT;
  }

  get messageLength(): number {
    return this.view.getUint16(this.offset + MESSAGE_LENGTH_AT);
  }

  get errorsAt(): number {
    return this.messageAt + this.messageLength;
  }

  get errorsEnd(): number {
    return this.errorsAt + this.view.getUint16(this.offset + ERRORS_LENGTH_AT);
  }

  forbidStale(): void {
    this.view.setFloat64(this.offset + STALE_UNTIL_AT, 0);
  }

  /** True for the first caller once a prefetch is due. */
  claimPrefetch(now: number): boolean {
    if (now < this.view.getFloat64(this.offset + PREFETCH_FROM_AT)) return false;
    this.view.setFloat64(this.offset + PREFETCH_FROM_AT, Infinity);
    return true;
  }

  /** Sets each TTL in a copy of the message. */
  patchTtls(message: Uint8Array, now: number): void {
    const { view } = this;
    let timer = this.errorsEnd;
    for (let left = view.getUint16(this.offset + RECORD_COUNT_AT); left > 0; left--, timer += TIMER_OCTETS)
      putU32(message, view.getUint16(timer), ttlAt(view.getFloat64(timer + EXPIRY_AT), now));
  }

  /** The records, each made to expire at this instant. The errors are left behind. */
  toAnswer(expiresAt: number): Answer {
    const { rcode, flags, answer, authority } = decodeMessage(
      this.bytes.slice(this.messageAt, this.errorsAt),
    );
    const timed = ({ name, type, rdata }: ResourceRecord): TimedRecord => ({ name, type, rdata, expiresAt });
    return { rcode, flags, answer: answer.map(timed), authority: authority.map(timed), errors: [] };
  }
}
