/** Reads resource record objects (RFC 8427 §2.2, §2.3). Two members that give one value must agree. */

import {
  Name,
  type Question,
  RRClass,
  RRType,
  type ResourceRecord,
  TXT,
  TextError,
  WireReader,
  attempt,
  isWellFormed,
  parseClass,
  parseRdata,
  parseType,
  quote,
  sameBytes,
  typeName,
} from '@zonecut/wire';
import { eachItem } from '../each-item.ts';
import type { RdataObject, RecordObject } from './schema.ts';

const STRING_OCTETS = 255;

export function readQuestion(object: RecordObject): Question {
  const name = readName(object);
  const type = readCode('TYPE', object.TYPE, object.TYPEname, parseType);
  if (type === undefined) throw new TextError('TYPE is missing');
  return { name, type, class: readCode('CLASS', object.CLASS, object.CLASSname, parseClass) ?? RRClass.IN };
}

/** One record, or all those of an `rrSet`. */
export function readRecords(object: RecordObject): ResourceRecord[] {
  if (object.rrOctetsHEX && !object.NAME && !object.NAMEHEX) return [readOctets(object.rrOctetsHEX)];
  const question = readQuestion(object);
  const complete = (item: RdataObject): ResourceRecord => ({
    ...question,
    ttl: (object.TTL ?? 0) >>> 0,
    rdata: readRdata(item, question.type),
  });
  return object.rrSet ? eachItem('rrSet', object.rrSet, complete) : [complete(object)];
}

/** A name that needs escapes may have lost them in another JSON tool, so NAMEHEX is not compared with it. */
function readName({ NAME, NAMEHEX }: RecordObject): Name {
  if (NAMEHEX) return Name.fromWire(NAMEHEX);
  if (NAME === undefined) throw new TextError('NAME is missing');
  if (/[\x80-\uffff]/.test(NAME)) throw new TextError(`${quote(NAME)} is not ASCII; write its xn-- form`);
  if (NAME !== NAME.trim()) throw new TextError(`${quote(NAME)} starts or ends with a space`);
  return Name.parse(NAME);
}

function readCode(
  member: string,
  code: number | undefined,
  mnemonic: string | undefined,
  parse: (text: string) => number,
): number | undefined {
  if (mnemonic === undefined) return code;
  if (code === undefined) return parse(mnemonic);
  // The writer may know mnemonics that we do not.
  if ((attempt(() => parse(mnemonic)) ?? code) !== code)
    throw new TextError(`${member} ${code} and ${member}name ${quote(mnemonic)} disagree`);
  return code;
}

function readRdata(object: RdataObject, type: number): Uint8Array {
  const member = `rdata${typeName(type)}`;
  const text = object[member];
  const octets = object.RDATAHEX;
  if (typeof text !== 'string') {
    if (octets || object.RDLENGTH === 0) return octets ?? new Uint8Array();
    throw new TextError(`RDATAHEX or the string ${member} is missing`);
  }
  if (!octets) return parseText(type, text);
  if (!sameBytes(attempt(() => parseText(type, text)) ?? octets, octets))
    throw new TextError(`${member} and RDATAHEX disagree; remove one of them`);
  return octets;
}

/** rdataTXT is only "a text value": quoted strings from some writers, and the bare text from others. */
function parseText(type: number, text: string): Uint8Array {
  if (type !== RRType.TXT || text.startsWith('"')) return parseRdata(type, text, Name.ROOT);
  const octets = Buffer.from(text);
  const strings = Array.from({ length: Math.ceil(octets.length / STRING_OCTETS) || 1 }, (_, index) =>
    octets.subarray(index * STRING_OCTETS, (index + 1) * STRING_OCTETS),
  );
  return TXT.encode({ strings });
}

function readOctets(octets: Uint8Array): ResourceRecord {
  const reader = WireReader.ofRdata(octets);
  const [name, type, rrclass, ttl] = [reader.name(), reader.u16(), reader.u16(), reader.u32()];
  const rdata = reader.bytes(reader.u16());
  reader.expectEnd('record');
  if (!isWellFormed(type, rdata)) throw new TextError('rrOctetsHEX holds compressed or malformed RDATA');
  return { name, type, class: rrclass, ttl, rdata };
}
