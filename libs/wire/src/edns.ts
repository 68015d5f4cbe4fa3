/** EDNS(0) (RFC 6891). */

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

export function findOption(edns: Edns | undefined, code: number): Uint8Array | undefined {
  return edns?.options.find((option) => option.code === code)?.data;
}
