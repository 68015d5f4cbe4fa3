/** EDNS(0) (RFC 6891), and the Extended DNS Errors that travel in it (RFC 8914). */

import { OptionCode } from './codes.ts';
import { asBuffer } from './octets.ts';
import { WireWriter } from './writer.ts';

/** Fits the smallest IPv6 MTU, so replies are never fragmented (RFC 9715). */
export const SAFE_UDP_SIZE = 1232;

export interface EdnsOption {
  readonly code: number;
  readonly data: Uint8Array;
}

export interface Edns {
  readonly udpSize: number;
  readonly version: number;
  /** `EdnsFlag` bits. */
  readonly flags: number;
  readonly options: readonly EdnsOption[];
}

export interface ExtendedError {
  /** An `Ede` code. */
  readonly code: number;
  readonly text: string;
}

export function findOption(edns: Edns | undefined, code: number): Uint8Array | undefined {
  return edns?.options.find((option) => option.code === code)?.data;
}

export function extendedErrorOption({ code, text }: ExtendedError): EdnsOption {
  return {
    code: OptionCode.EXTENDED_ERROR,
    data: new WireWriter().u16(code).bytes(Buffer.from(text)).finish(),
  };
}

export function extendedErrors(edns: Edns | undefined): ExtendedError[] {
  return (edns?.options ?? [])
    .filter(({ code, data }) => code === OptionCode.EXTENDED_ERROR && data.length >= 2)
    .map(({ data }) => ({ code: asBuffer(data).readUInt16BE(0), text: asBuffer(data).toString('utf8', 2) }));
}
