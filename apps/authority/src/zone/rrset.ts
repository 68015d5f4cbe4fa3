import type { SignedRRset } from '@zonecut/dnssec';
import { type Name, RRClass, RRType, type ResourceRecord, isDelegType } from '@zonecut/wire';

export interface RRset extends SignedRRset {
  readonly ttl: number;
}

/** A name and its RRsets by type. An empty non-terminal has none. */
export interface Node {
  readonly name: Name;
  readonly rrsets: ReadonlyMap<number, RRset>;
}

export function unsignedRRset(name: Name, type: number, ttl: number, rdatas: Uint8Array[]): RRset {
  return { name, type, ttl, rdatas, signatures: [] };
}

export function toRecords(rrset: RRset, withSignatures: boolean): ResourceRecord[] {
  const { name, type, ttl, rdatas, signatures } = rrset;
  const record = (code: number) => (rdata: Uint8Array) => ({
    name,
    type: code,
    class: RRClass.IN,
    ttl,
    rdata,
  });
  return [...rdatas.map(record(type)), ...(withSignatures ? signatures.map(record(RRType.RRSIG)) : [])];
}

/** The types that the parent holds and signs at a zone cut, and that the child never has. */
export function isParentSide(type: number): boolean {
  return type === RRType.DS || isDelegType(type);
}

/** The types that only a query with the DE flag sees as a delegation (draft-ietf-dnsop-delext §4). */
export function needsDeFlag(type: number): boolean {
  return isDelegType(type) && type !== RRType.DELEG_SVCB;
}

export function makesCut(type: number): boolean {
  return type === RRType.NS || isDelegType(type);
}

export function hasType({ rrsets }: Node, test: (type: number) => boolean): boolean {
  for (const type of rrsets.keys()) if (test(type)) return true;
  return false;
}
