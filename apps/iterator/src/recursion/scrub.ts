/** From a section of a reply to the RRsets in it that the zone may speak for (RFC 2181 §5, RFC 5452 §6). */

import type { RRset } from '@zonecut/contracts';
import { lastExpiration, typeCoveredBy } from '@zonecut/dnssec';
import { isWellFormed, RRClass, RRType, toOctetString, type Name, type ResourceRecord } from '@zonecut/wire';
import { questionKey } from '../finding.ts';

/** The types that the iterator reads. Others reach the client as they came, well formed or not. */
const INTERPRETED = new Set<number>([
  RRType.A,
  RRType.AAAA,
  RRType.NS,
  RRType.CNAME,
  RRType.DNAME,
  RRType.SOA,
  RRType.DS,
  RRType.DNSKEY,
  RRType.RRSIG,
  RRType.NSEC,
  RRType.NSEC3,
]);

/** Only one record of these types can exist at a name (RFC 2181 §10.1, RFC 6672 §2.4). */
const SINGLETONS = new Set<number>([RRType.CNAME, RRType.DNAME, RRType.SOA]);

export interface Reception {
  readonly zone: Name;
  readonly receivedAt: number;
  readonly maxTtl: number;
}

interface Group {
  readonly name: Name;
  readonly type: number;
  readonly rdatas: Uint8Array[];
  readonly signatures: Uint8Array[];
  ttl: number;
}

/** Signatures join the RRset that they cover, unless they are themselves what was asked for. */
export function scrub(
  records: readonly ResourceRecord[],
  { zone, receivedAt, maxTtl }: Reception,
  { signaturesAsData = false } = {},
): RRset[] {
  const groups = new Map<string, Group>();
  let group: Group | undefined;
  for (const record of records) {
    const { name, rdata } = record;
    if (record.class !== RRClass.IN || !name.isAtOrBelow(zone)) continue;
    if (INTERPRETED.has(record.type) && !isWellFormed(record.type, rdata)) continue;
    const isSignature = record.type === RRType.RRSIG && !signaturesAsData;
    const type = isSignature ? typeCoveredBy(rdata) : record.type;
    // An RRset's records nearly always come together.
    if (group?.type !== type || !group.name.equals(name)) {
      const key = questionKey({ name, type });
      group = groups.get(key) ?? { name, type, rdatas: [], signatures: [], ttl: maxTtl };
      groups.set(key, group);
    }
    group.ttl = Math.min(group.ttl, record.ttl);
    if (isSignature) group.signatures.push(rdata);
    else if (group.rdatas.length === 0 || !SINGLETONS.has(type)) group.rdatas.push(rdata);
  }
  const rrsets: RRset[] = [];
  for (const each of groups.values()) if (each.rdatas.length > 0) rrsets.push(toRRset(each, receivedAt));
  return rrsets;
}

function distinct(rdatas: Uint8Array[]): Uint8Array[] {
  if (rdatas.length === 1) return rdatas;
  return [...new Map(rdatas.map((rdata) => [toOctetString(rdata), rdata])).values()];
}

function toRRset({ name, type, rdatas, signatures, ttl }: Group, receivedAt: number): RRset {
  const rrset = { name, type, rdatas: distinct(rdatas), signatures, expiresAt: receivedAt + ttl * 1000 };
  // Also for data that we will not validate: a client may, and must not be left with expired signatures.
  const signedUntil = lastExpiration(rrset, receivedAt);
  if (signedUntil > receivedAt) rrset.expiresAt = Math.min(rrset.expiresAt, signedUntil);
  return rrset;
}
