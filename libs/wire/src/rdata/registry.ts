/** Operations on the RDATA of any type. Unknown types pass through whole (RFC 3597). */

import { typeName } from '../codes.ts';
import { TextError, attempt, isDataError, locate, quote } from '../errors.ts';
import type { Name } from '../name.ts';
import { sameBytes } from '../octets.ts';
import type { WireReader } from '../reader.ts';
import { decodeHex, encodeHex } from '../text/encodings.ts';
import { splitWords } from '../text/lexer.ts';
import { parseUnsigned } from '../text/numbers.ts';
import { WordReader } from '../text/word-reader.ts';
import type { WireWriter } from '../writer.ts';
import { MAX_RDATA_OCTETS, type RecordType } from './record-type.ts';
import * as types from './types/index.ts';

const GENERIC = '\\#';

const BY_CODE = new Map((Object.values(types) as RecordType<unknown>[]).map((type) => [type.code, type]));

export interface RdataField {
  readonly key: string;
  readonly value: unknown;
  readonly text: string;
}

/** Takes RDATA out of a message, expanding compressed names. */
export function readRdata(window: WireReader, code: number): Uint8Array {
  const type = BY_CODE.get(code);
  return type?.mayArriveCompressed ? type.expand(window) : window.rest();
}

/** Puts RDATA into a message, compressing the names that may be. It is empty in an UPDATE that names an RRset. */
export function writeRdata(writer: WireWriter, code: number, rdata: Uint8Array): void {
  const type = BY_CODE.get(code);
  if (type?.compressible && rdata.length > 0) type.compress(writer, rdata);
  else writer.bytes(rdata);
}

/**
 * The form that signatures cover (RFC 4034 §6.2, RFC 6840 §5.1). Throws a `WireError` if the type has names
 * to put in lower case and the RDATA is malformed; `decodeMessage` lets no such record of class IN through.
 */
export function canonicalRdata(code: number, rdata: Uint8Array): Uint8Array {
  return BY_CODE.get(code)?.canonical(rdata) ?? rdata;
}

/** Whether the RDATA can be decoded as its type. Any RDATA suits an unknown type. */
export function isWellFormed(code: number, rdata: Uint8Array): boolean {
  try {
    BY_CODE.get(code)?.check(rdata);
    return true;
  } catch (error) {
    if (isDataError(error)) return false;
    throw error;
  }
}

/** The fields in their declared order, or undefined if the type is unknown or the RDATA malformed. */
export function describeRdata(code: number, rdata: Uint8Array): RdataField[] | undefined {
  const type = BY_CODE.get(code);
  const values = attempt(() => type?.decode(rdata)) as Record<string, unknown> | undefined;
  return values && type?.formatFields(values).map(([key, text]) => ({ key, value: values[key], text }));
}

/**
 * Printable ASCII that `parseRdata` turns back into the same octets. Never throws: what the type's own syntax
 * cannot carry exactly comes out in the generic form of RFC 3597 §5.
 */
export function formatRdata(code: number, rdata: Uint8Array): string {
  const texts = describeRdata(code, rdata)?.map(({ text }) => text);
  const text = texts?.filter((part) => part !== '').join(' ');
  if (text && attempt(() => sameBytes(parseRdata(code, text), rdata))) return text;
  return `${GENERIC} ${rdata.length} ${encodeHex(rdata)}`.trimEnd();
}

/** Throws a `TextError`. Without an origin, names must be absolute. */
export function parseRdata(code: number, text: string, origin?: Name): Uint8Array {
  return parseRdataWords(code, new WordReader(splitWords(text), origin));
}

/** Generic RDATA is taken as it stands, even if it is malformed for its type: that is how such RDATA prints. */
export function parseRdataWords(code: number, words: WordReader): Uint8Array {
  if (words.skip(GENERIC)) return parseGeneric(words);
  const type = BY_CODE.get(code);
  if (!type)
    throw new TextError(`${typeName(code)} has no text form of its own; write ${GENERIC} LENGTH HEX`);
  const value = type.parse(words);
  try {
    return type.encode(value);
  } catch (error) {
    throw locate(error, 'record cannot be encoded', TextError);
  }
}

function parseGeneric(words: WordReader): Uint8Array {
  const length = parseUnsigned(words.next(), MAX_RDATA_OCTETS);
  const digits = words.rest().join('');
  const rdata = decodeHex(digits);
  if (!rdata) throw new TextError(`${quote(digits)} is not pairs of hex digits`);
  if (rdata.length !== length)
    throw new TextError(`${GENERIC} promises ${length} octets, and ${rdata.length} follow`);
  return rdata;
}
