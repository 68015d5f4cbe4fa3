/** Messages (RFC 1035 §4.1), with the OPT record lifted out of the additional section. */

import { Opcode, RRClass, RRType, Rcode } from './codes.ts';
import type { Edns, EdnsOption } from './edns.ts';
import { WireError } from './errors.ts';
import { Name } from './name.ts';
import { readRdata, writeRdata } from './rdata/registry.ts';
import { WireReader } from './reader.ts';
import { WireWriter } from './writer.ts';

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
  /** Uncompressed. Types without compressible names pass through unchecked. */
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
  return {
    id: 0,
    opcode: Opcode.QUERY,
    flags: 0,
    rcode: Rcode.NOERROR,
    questions: [],
    answer: [],
    authority: [],
    additional: [],
    ...fields,
  };
}

/** Throws a `WireError` if the bytes are not one whole message. RDATA may alias the input. */
export function decodeMessage(bytes: Uint8Array, { allowTrailingBytes = false } = {}): Message {
  if (bytes.length > MAX_MESSAGE_OCTETS)
    throw new WireError(`message is longer than ${MAX_MESSAGE_OCTETS} octets`);
  const reader = WireReader.ofMessage(bytes);
  const id = reader.u16();
  const word = reader.u16();
  const [qdcount, ancount, nscount, arcount] = [reader.u16(), reader.u16(), reader.u16(), reader.u16()];
  const questions = readSection(reader, qdcount, readQuestion);
  const answer = readSection(reader, ancount, readRecord);
  const authority = readSection(reader, nscount, readRecord);
  const rest = readSection(reader, arcount, readRecord);
  if (!allowTrailingBytes) reader.expectEnd('message');

  if (answer.some(isOpt) || authority.some(isOpt))
    throw new WireError('OPT is outside the additional section');
  const [opt, secondOpt] = rest.filter(isOpt);
  if (secondOpt) throw new WireError('message has more than one OPT record');
  return {
    id,
    opcode: (word >> 11) & 0xf,
    flags: word & FLAG_BITS,
    rcode: (opt ? (opt.ttl >>> 24) << 4 : 0) | (word & 0xf),
    questions,
    answer,
    authority,
    additional: opt ? rest.filter((record) => record !== opt) : rest,
    edns: opt && fromOpt(opt),
  };
}

/** Compresses names. Throws a `WireError` if a field is out of range or the result is too long. */
export function encodeMessage(message: Message): Uint8Array {
  const { questions, answer, authority, edns, rcode, opcode } = message;
  if (rcode > (edns ? 0xfff : 0xf))
    throw new WireError(`rcode ${rcode} does not fit${edns ? '' : ' without EDNS'}`);
  if (opcode > 0xf) throw new WireError(`opcode ${opcode} does not fit in 4 bits`);
  const additional = edns ? withOpt(message.additional, toOpt(edns, rcode)) : message.additional;

  const writer = new WireWriter({ compress: true, capacity: 512 });
  writer.u16(message.id).u16((message.flags & FLAG_BITS) | (opcode << 11) | (rcode & 0xf));
  writer.u16(questions.length).u16(answer.length).u16(authority.length).u16(additional.length);
  for (const question of questions) writeQuestion(writer, question);
  for (const record of [...answer, ...authority, ...additional]) {
    writeQuestion(writer, record);
    writer.u32(record.ttl).lengthPrefixed(() => writeRdata(writer, record.type, record.rdata));
  }
  if (writer.length > MAX_MESSAGE_OCTETS)
    throw new WireError(`message is longer than ${MAX_MESSAGE_OCTETS} octets`);
  return writer.finish();
}

/** Grows with what was read, never with the count that the header claims. */
function readSection<T>(reader: WireReader, count: number, read: (reader: WireReader) => T): T[] {
  const items: T[] = [];
  while (items.length < count) items.push(read(reader));
  return items;
}

function readQuestion(reader: WireReader): Question {
  return { name: reader.name(), type: reader.u16(), class: reader.u16() };
}

function writeQuestion(writer: WireWriter, question: Question): void {
  writer.compressibleName(question.name).u16(question.type).u16(question.class);
}

function readRecord(reader: WireReader): ResourceRecord {
  const { name, type, class: rrclass } = readQuestion(reader);
  const ttl = reader.u32();
  const window = reader.window(reader.u16());
  // An UPDATE names a whole RRset by leaving the RDATA empty (RFC 2136 §2.4, §2.5).
  const namesRRset = window.remaining === 0 && (rrclass === RRClass.ANY || rrclass === RRClass.NONE);
  return { name, type, class: rrclass, ttl, rdata: namesRRset ? window.rest() : readRdata(window, type) };
}

function isOpt(record: ResourceRecord): boolean {
  return record.type === RRType.OPT;
}

/** TSIG must stay the last record (RFC 8945 §5.1). */
function withOpt(additional: readonly ResourceRecord[], opt: ResourceRecord): ResourceRecord[] {
  const position = additional.length - (additional.at(-1)?.type === RRType.TSIG ? 1 : 0);
  return additional.toSpliced(position, 0, opt);
}

function fromOpt(opt: ResourceRecord): Edns {
  if (!opt.name.isRoot) throw new WireError('OPT is not owned by the root');
  const options: EdnsOption[] = [];
  const reader = WireReader.ofRdata(opt.rdata);
  while (reader.remaining > 0) options.push({ code: reader.u16(), data: reader.bytes(reader.u16()) });
  return { udpSize: opt.class, version: (opt.ttl >>> 16) & 0xff, flags: opt.ttl & 0xffff, options };
}

function toOpt(edns: Edns, rcode: number): ResourceRecord {
  if (edns.version > 0xff || edns.flags > 0xffff)
    throw new WireError('EDNS version or flags are out of range');
  const ttl = (((rcode >> 4) << 24) | (edns.version << 16) | edns.flags) >>> 0;
  const writer = new WireWriter({ capacity: 64 });
  for (const { code, data } of edns.options) writer.u16(code).u16(data.length).bytes(data);
  return { name: Name.ROOT, type: RRType.OPT, class: edns.udpSize, ttl, rdata: writer.finish() };
}
