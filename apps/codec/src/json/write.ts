/** Writes a message object (RFC 8427 §2), in ASCII. */

import {
  Flag,
  type Message,
  type Question,
  RRClass,
  RRType,
  type ResourceRecord,
  additionalWithOpt,
  className,
  encodeHex,
  formatRdata,
  typeName,
} from '@zonecut/wire';
import { toJsonEscapes } from './names.ts';

type Members = Record<string, unknown>;

/** Only these classes go by name (§2.1). */
const NAMED_CLASSES: readonly number[] = [RRClass.IN, RRClass.CH, RRClass.HS];

export function writeJson(message: Message): string {
  const { questions, answer, authority } = message;
  const additional = additionalWithOpt(message);
  const bit = (flag: number): number => (message.flags & flag ? 1 : 0);
  const object = {
    ID: message.id,
    QR: bit(Flag.QR),
    Opcode: message.opcode,
    AA: bit(Flag.AA),
    TC: bit(Flag.TC),
    RD: bit(Flag.RD),
    RA: bit(Flag.RA),
    // The RFC has no member for this bit, but lets a profile add one (§1.1).
    Z: bit(Flag.Z) || undefined,
    AD: bit(Flag.AD),
    CD: bit(Flag.CD),
    RCODE: message.rcode & 0xf,
    QDCOUNT: questions.length,
    ANCOUNT: answer.length,
    NSCOUNT: authority.length,
    ARCOUNT: additional.length,
    ...(questions[0] && writeQuestion(questions[0], 'Q')),
    questionRRs: questions.length > 1 ? questions.map((question) => writeQuestion(question)) : undefined,
    answerRRs: writeSection(answer),
    authorityRRs: writeSection(authority),
    additionalRRs: writeSection(additional),
  };
  return toJsonEscapes(JSON.stringify(object, undefined, 2));
}

function writeQuestion({ name, type, class: rrclass }: Question, prefix = ''): Members {
  const text = name.toString();
  return {
    [`${prefix}NAME`]: text,
    [`${prefix}NAMEHEX`]: text.includes('\\') ? encodeHex(name.toBytes()) : undefined,
    [`${prefix}TYPE`]: type,
    [`${prefix}TYPEname`]: typeName(type),
    [`${prefix}CLASS`]: rrclass,
    [`${prefix}CLASSname`]: type === RRType.OPT ? undefined : writeClassName(rrclass),
  };
}

function writeClassName(rrclass: number): string {
  return NAMED_CLASSES.includes(rrclass) ? className(rrclass) : `CLASS${rrclass}`;
}

function writeSection(records: readonly ResourceRecord[]): Members[] | undefined {
  return records.length > 0 ? records.map(writeRecord) : undefined;
}

function writeRecord(record: ResourceRecord): Members {
  const text = formatRdata(record.type, record.rdata);
  // §1.1 forbids \DDD, so RDATA that needs it, a dot in a label or the generic form is given in hex alone.
  const needsEscapes = /\\[\d.#]/.test(text);
  return {
    ...writeQuestion(record),
    // Signed (§2.2).
    TTL: record.ttl | 0,
    [`rdata${typeName(record.type)}`]: needsEscapes ? undefined : text,
    RDLENGTH: record.rdata.length,
    RDATAHEX: encodeHex(record.rdata),
  };
}
