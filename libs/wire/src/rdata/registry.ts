/** Operations on the RDATA of any type. Unknown types pass through whole (RFC 3597). */

import { WireError } from '../errors.ts';
import type { WireReader } from '../reader.ts';
import type { WireWriter } from '../writer.ts';
import type { RecordType } from './record-type.ts';
import * as types from './types.ts';

const BY_CODE = new Map((Object.values(types) as RecordType<unknown>[]).map((type) => [type.code, type]));

/** Takes RDATA out of a message, expanding compressed names. */
export function readRdata(window: WireReader, code: number): Uint8Array {
  const type = BY_CODE.get(code);
  if (!type?.mayArriveCompressed) return window.rest();
  const fields = window.fork();
  const value = type.read(fields);
  return fields.sawPointer ? type.encode(value) : window.rest();
}

/** Puts RDATA into a message, compressing the names that may be. */
export function writeRdata(writer: WireWriter, code: number, rdata: Uint8Array): void {
  const type = BY_CODE.get(code);
  if (type?.mayArriveCompressed && code <= 15 && rdata.length > 0) type.write(writer, type.decode(rdata));
  else writer.bytes(rdata);
}

/** The form that signatures cover (RFC 4034 §6.2, RFC 6840 §5.1). */
export function canonicalRdata(code: number, rdata: Uint8Array): Uint8Array {
  return BY_CODE.get(code)?.canonical(rdata) ?? rdata;
}

/** Whether the RDATA can be decoded as its type. Any RDATA suits an unknown type. */
export function isWellFormed(code: number, rdata: Uint8Array): boolean {
  try {
    BY_CODE.get(code)?.decode(rdata);
    return true;
  } catch (error) {
    if (error instanceof WireError) return false;
    throw error;
  }
}
