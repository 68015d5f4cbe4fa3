import { type ExtendedError, type Name, Rcode } from '@zonecut/wire';
import type { RRset } from '../zone/rrset.ts';
import type { Zone } from '../zone/zone.ts';
import type { Denial } from './denial.ts';

/** A zone that is ready to be asked. */
export interface Served {
  readonly zone: Zone;
  readonly denial: Denial;
}

export interface Asked {
  readonly name: Name;
  readonly type: number;
  /** The DO flag. */
  readonly dnssec: boolean;
  /** The DE flag. */
  readonly deleg: boolean;
}

export interface Answer {
  readonly rcode: number;
  readonly authoritative: boolean;
  readonly answer: readonly RRset[];
  readonly authority: readonly RRset[];
  /** Sent only to a query with DO, after the authority section's other records. */
  readonly proof: readonly RRset[];
  /** A reply with no room for these is truncated (RFC 9471 §3.1). */
  readonly glue: readonly RRset[];
  /** A reply has as many of these as fit (RFC 2181 §9). */
  readonly additional: readonly RRset[];
  readonly error?: ExtendedError;
  /** Where an alias in the answer leads, if the look-up goes on there. */
  readonly next?: Name;
}

export function createAnswer(fields: Partial<Answer>): Answer {
  return {
    rcode: Rcode.NOERROR,
    authoritative: true,
    answer: [],
    authority: [],
    proof: [],
    glue: [],
    additional: [],
    ...fields,
  };
}

export function rejection(rcode: number, error?: ExtendedError): Answer {
  return createAnswer({ rcode, authoritative: false, error });
}
