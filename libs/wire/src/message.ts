/** Messages (RFC 1035 §4.1), with the OPT record lifted out of the additional section. */

import { Opcode, RRClass, RRType, Rcode } from './codes.ts';
import type { Edns, EdnsOption } from './edns.ts';
import { WireError, locate } from './errors.ts';
import { Name } from './name.ts';
import { NO_OCTETS } from './octets.ts';
import { readRdata, writeRdata } from './rdata/registry.ts';
import { WireReader } from './reader.ts';
import { WireWriter, checkBits } from './writer.ts';

export const HEADER_OCTETS = 12;
export const MAX_MESSAGE_OCTETS = 0xffff;

const FLAG_BITS = 0x87f0;

export interface Question {
  readonly name: Name;
  readonly type: number;
  readonly class: number;
}

export interface ResourceRecord extends Question {
  readonly ttl: number;
  /** Uncompressed. Only types whose names may arrive compressed have been checked. */
  readonly rdata: Uint8Array;
}

export interface Message {
  readonly id: number;
  readonly opcode: number;
  /** `Flag` bits. */
  readonly flags: number;
  /** All twelve bits; a value above 15 needs `edns`. */
  readonly rcode: number;
  readonly questions: readonly Question[];
  readonly answer: readonly ResourceRecord[];
  readonly authority: readonly ResourceRecord[];
  readonly additional: readonly ResourceRecord[];
  readonly edns?: Edns;
}

export function createMessage(fields: Partial<Message>): Message {
  const { id = 0, opcode = Opcode.QUERY, flags = 0, rcode = Rcode.NOERROR, edns } = fields;
  const { questions = [], answer = [], authority = [], additional = [] } = fields;
  return { id, opcode, flags, rcode, questions, answer, authority, additional, edns };
}

/** Throws a `WireError` if the bytes are not one whole message. RDATA may alias the input. */
export function decodeMessage(bytes: Uint8Array, { allowTrailingBytes = false } = {}): Message {
  if (bytes.length > MAX_MESSAGE_OCTETS)
    throw new WireError(`message is longer than ${MAX_MESSAGE_OCTETS} octets`);
  if (bytes.length < HEADER_OCTETS)
    throw new WireError(`message has ${bytes.length} octets, and its header alone needs ${HEADER_OCTETS}`);
  const reader = WireReader.ofMessage(bytes);
  const id = reader.u16();
  const word = reader.u16();
  const qdcount = reader.u16();
  const ancount = reader.u16();
  const nscount = reader.u16();
  const arcount = reader.u16();
  const questions = readSection(reader, 'question', qdcount, readQuestion);
  const answer = readSection(reader, 'answer record', ancount, readRecord);
  const authority = readSection(reader, 'authority record', nscount, readRecord);
  const rest = readSection(reader, 'additional record', arcount, readRecord);
  if (!allowTrailingBytes) reader.expectEnd('message');

  if (answer.some(isOpt) || authority.some(isOpt))
    throw new WireError('OPT is outside the additional section');
  const optAt = rest.findIndex(isOpt);
  const opt = optAt < 0 ? undefined : rest.splice(optAt, 1)[0];
  if (rest.some(isOpt)) throw new WireError('message has more than one OPT record');
  return {
    id,
    opcode: (word >> 11) & 0xf,
    flags: word & FLAG_BITS,
    rcode: (opt ? (opt.ttl >>> 24) << 4 : 0) | (word & 0xf),
    questions,
    answer,
    authority,
    additional: rest,
    edns: opt && fromOpt(opt),
  };
}

/** Compresses names. Throws a `WireError` if a field is out of range or the result is too long. */
export function encodeMessage(message: Message): Uint8Array {
  const { questions, answer, authority, rcode } = message;
  checkBits(rcode, 12, 'rcode');
  if (rcode > 0xf && !message.edns) throw new WireError(`rcode ${rcode} does not fit without EDNS`);
  const opcode = checkBits(message.opcode, 4, 'opcode');
  const additional = additionalWithOpt(message);

  const writer = new WireWriter({ compress: true });
  writer
    .u16(checkBits(message.id, 16, 'ID'))
    .u16((message.flags & FLAG_BITS) | (opcode << 11) | (rcode & 0xf));
  writer.u16(countOf(questions)).u16(countOf(answer)).u16(countOf(authority)).u16(countOf(additional));
  writeSection(writer, 'question', questions, writeQuestion);
  writeSection(writer, 'answer record', answer, writeRecord);
  writeSection(writer, 'authority record', authority, writeRecord);
  writeSection(writer, 'additional record', additional, writeRecord);
  return writer.finish();
}

/** The additional section as it is on the wire, where TSIG or SIG(0) stays last (RFC 8945 §5.1, RFC 2931 §3.1). */
export function additionalWithOpt({ additional, edns, rcode }: Message): readonly ResourceRecord[] {
  if (!edns) return additional;
  if (additional.length === 0) return [toOpt(edns, rcode)];
  const last = additional.at(-1)?.type;
  const signed = last === RRType.TSIG || last === RRType.SIG;
  return additional.toSpliced(additional.length - (signed ? 1 : 0), 0, toOpt(edns, rcode));
}

function countOf(section: readonly unknown[]): number {
  return checkBits(section.length, 16, 'count');
}

/** Grows with what was read, never with the count that the header claims. */
function readSection<T>(
  reader: WireReader,
  what: string,
  count: number,
  read: (reader: WireReader) => T,
): T[] {
  const items: T[] = [];
  try {
    while (items.length < count) items.push(read(reader));
  } catch (error) {
    throw locate(error, `${what} ${items.length + 1} of ${count}`, WireError);
  }
  return items;
}

function writeSection<T>(
  writer: WireWriter,
  what: string,
  items: readonly T[],
  write: (writer: WireWriter, item: T) => void,
): void {
  for (let index = 0; index < items.length; index++) {
    try {
      write(writer, items[index] as T);
    } catch (error) {
      throw locate(error, `${what} ${index + 1} of ${items.length}`, WireError);
    }
    if (writer.length > MAX_MESSAGE_OCTETS)
      throw new WireError(`message is longer than ${MAX_MESSAGE_OCTETS} octets`);
  }
}

function readQuestion(reader: WireReader): Question {
  return { name: reader.name(), type: reader.u16(), class: reader.u16() };
}

function writeQuestion(writer: WireWriter, question: Question): void {
  writer.compressibleName(question.name).u16(question.type).u16(question.class);
}

function readRecord(reader: WireReader): ResourceRecord {
  const name = reader.name();
  const type = reader.u16();
  const rrclass = reader.u16();
  const ttl = reader.u32();
  const window = reader.window(reader.u16());
  // An UPDATE names a whole RRset by leaving the RDATA empty (RFC 2136 §2.4, §2.5).
  const namesRRset = window.remaining === 0 && (rrclass === RRClass.ANY || rrclass === RRClass.NONE);
  return { name, type, class: rrclass, ttl, rdata: namesRRset ? window.rest() : readRdata(window, type) };
}

function writeRecord(writer: WireWriter, record: ResourceRecord): void {
  writeQuestion(writer, record);
  writer.u32(record.ttl).lengthPrefixed(() => writeRdata(writer, record.type, record.rdata));
}

function isOpt(record: ResourceRecord): boolean {
  return record.type === RRType.OPT;
}

function fromOpt(opt: ResourceRecord): Edns {
  if (!opt.name.isRoot) throw new WireError('OPT is not owned by the root');
  const options: EdnsOption[] = [];
  const reader = WireReader.ofRdata(opt.rdata);
  try {
    while (reader.remaining > 0) options.push({ code: reader.u16(), data: reader.bytes(reader.u16()) });
  } catch (error) {
    throw locate(error, `EDNS option ${options.length + 1}`, WireError);
  }
  return { udpSize: opt.class, version: (opt.ttl >>> 16) & 0xff, flags: opt.ttl & 0xffff, options };
}

function toOpt(edns: Edns, rcode: number): ResourceRecord {
  checkBits(edns.version, 8, 'EDNS version');
  checkBits(edns.flags, 16, 'EDNS flags');
  const ttl = (((rcode >> 4) << 24) | (edns.version << 16) | edns.flags) >>> 0;
  return { name: Name.ROOT, type: RRType.OPT, class: edns.udpSize, ttl, rdata: encodeOptions(edns.options) };
}

/** As they lie in the RDATA of OPT. */
export function encodeOptions(options: readonly EdnsOption[]): Uint8Array {
  if (options.length === 0) return NO_OCTETS;
  const writer = new WireWriter({ capacity: 64 });
  for (const { code, data } of options) writer.u16(code).u16(data.length).bytes(data);
  return writer.finish();
}
