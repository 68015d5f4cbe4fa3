/** Extended DNS Errors (RFC 8914). */

import { OptionCode } from './codes.ts';
import type { Edns, EdnsOption } from './edns.ts';
import { asBuffer } from './octets.ts';
import { WireWriter } from './writer.ts';

export const Ede = {
  OTHER: 0,
  UNSUPPORTED_DNSKEY_ALGORITHM: 1,
  UNSUPPORTED_DS_DIGEST_TYPE: 2,
  STALE_ANSWER: 3,
  FORGED_ANSWER: 4,
  DNSSEC_INDETERMINATE: 5,
  DNSSEC_BOGUS: 6,
  SIGNATURE_EXPIRED: 7,
  SIGNATURE_NOT_YET_VALID: 8,
  DNSKEY_MISSING: 9,
  RRSIGS_MISSING: 10,
  NO_ZONE_KEY_BIT_SET: 11,
  NSEC_MISSING: 12,
  CACHED_ERROR: 13,
  NOT_READY: 14,
  BLOCKED: 15,
  CENSORED: 16,
  FILTERED: 17,
  PROHIBITED: 18,
  STALE_NXDOMAIN_ANSWER: 19,
  NOT_AUTHORITATIVE: 20,
  NOT_SUPPORTED: 21,
  NO_REACHABLE_AUTHORITY: 22,
  NETWORK_ERROR: 23,
  INVALID_DATA: 24,
  SIGNATURE_EXPIRED_BEFORE_VALID: 25,
  TOO_EARLY: 26,
  UNSUPPORTED_NSEC3_ITERATIONS: 27,
  UNABLE_TO_CONFORM_TO_POLICY: 28,
  SYNTHESIZED: 29,
  INVALID_QUERY_TYPE: 30,
  NEW_DELEGATION_ONLY: 34,
} as const;

const PURPOSES: Readonly<Partial<Record<number, string>>> = {
  [Ede.OTHER]: 'Other Error',
  [Ede.UNSUPPORTED_DNSKEY_ALGORITHM]: 'Unsupported DNSKEY Algorithm',
  [Ede.UNSUPPORTED_DS_DIGEST_TYPE]: 'Unsupported DS Digest Type',
  [Ede.STALE_ANSWER]: 'Stale Answer',
  [Ede.FORGED_ANSWER]: 'Forged Answer',
  [Ede.DNSSEC_INDETERMINATE]: 'DNSSEC Indeterminate',
  [Ede.DNSSEC_BOGUS]: 'DNSSEC Bogus',
  [Ede.SIGNATURE_EXPIRED]: 'Signature Expired',
  [Ede.SIGNATURE_NOT_YET_VALID]: 'Signature Not Yet Valid',
  [Ede.DNSKEY_MISSING]: 'DNSKEY Missing',
  [Ede.RRSIGS_MISSING]: 'RRSIGs Missing',
  [Ede.NO_ZONE_KEY_BIT_SET]: 'No Zone Key Bit Set',
  [Ede.NSEC_MISSING]: 'NSEC Missing',
  [Ede.CACHED_ERROR]: 'Cached Error',
  [Ede.NOT_READY]: 'Not Ready',
  [Ede.BLOCKED]: 'Blocked',
  [Ede.CENSORED]: 'Censored',
  [Ede.FILTERED]: 'Filtered',
  [Ede.PROHIBITED]: 'Prohibited',
  [Ede.STALE_NXDOMAIN_ANSWER]: 'Stale NXDomain Answer',
  [Ede.NOT_AUTHORITATIVE]: 'Not Authoritative',
  [Ede.NOT_SUPPORTED]: 'Not Supported',
  [Ede.NO_REACHABLE_AUTHORITY]: 'No Reachable Authority',
  [Ede.NETWORK_ERROR]: 'Network Error',
  [Ede.INVALID_DATA]: 'Invalid Data',
  [Ede.SIGNATURE_EXPIRED_BEFORE_VALID]: 'Signature Expired before Valid',
  [Ede.TOO_EARLY]: 'Too Early',
  [Ede.UNSUPPORTED_NSEC3_ITERATIONS]: 'Unsupported NSEC3 Iterations Value',
  [Ede.UNABLE_TO_CONFORM_TO_POLICY]: 'Unable to conform to policy',
  [Ede.SYNTHESIZED]: 'Synthesized',
  [Ede.INVALID_QUERY_TYPE]: 'Invalid Query Type',
  [Ede.NEW_DELEGATION_ONLY]: 'New Delegation Only',
} satisfies Record<(typeof Ede)[keyof typeof Ede], string>;

export interface ExtendedError {
  /** An `Ede` code. */
  readonly code: number;
  readonly text: string;
}

/** The registry's wording, such as "Signature Expired". */
export function edeName(code: number): string {
  return PURPOSES[code] ?? 'Unknown';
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
    .map(({ data }) => ({
      code: asBuffer(data).readUInt16BE(0),
      // The text may or may not end with a NUL (RFC 8914 §2).
      text: asBuffer(data).toString('utf8', 2).replace(/\0$/, ''),
    }));
}
