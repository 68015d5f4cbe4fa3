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

/** In a longer section, RRsets are found by key. */
const MAX_RECORDS_SEARCHED = 32;

interface Group extends RRset {
  rdatas: Uint8Array[];
  signatures: Uint8Array[];
  expiresAt: number;
}

/** Signatures join the RRset that they cover, unless they are themselves what was asked for. */
export function scrub(
  records: readonly ResourceRecord[],
  reception: Reception,
  signaturesAsData = false,
): RRset[] {
  const { zone, receivedAt, maxTtl } = reception;
  const groups: Group[] = [];
  const byKey = records.length > MAX_RECORDS_SEARCHED ? new Map<string, Group>() : undefined;
  for (const record of records) {
    const { name, rdata } = record;
    if (record.class !== RRClass.IN || !name.isAtOrBelow(zone)) continue;
    if (INTERPRETED.has(record.type) && !isWellFormed(record.type, rdata)) continue;
    const isSignature = record.type === RRType.RRSIG && !signaturesAsData;
    const type = isSignature ? typeCoveredBy(rdata) : record.type;
    let group = byKey ? byKey.get(questionKey({ name, type })) : findGroup(groups, name, type);
    if (!group) {
      group = { name, type, rdatas: [], signatures: [], expiresAt: receivedAt + maxTtl * 1000 };
      groups.push(group);
      byKey?.set(questionKey(group), group);
    }
    group.expiresAt = Math.min(group.expiresAt, receivedAt + record.ttl * 1000);
    if (isSignature) group.signatures = appended(group.signatures, rdata);
    else if (group.rdatas.length === 0 || !SINGLETONS.has(type)) group.rdatas = appended(group.rdatas, rdata);
  }
  for (const group of groups) settle(group, receivedAt);
  return groups.every(hasRecords) ? groups : groups.filter(hasRecords);
}

function findGroup(groups: readonly Group[], name: Name, type: number): Group | undefined {
  return groups.findLast((group) => group.type === type && group.name.equals(name));
}

/** Most lists stay at one item, and an array that is pushed to makes room for seventeen. */
function appended(list: Uint8Array[], item: Uint8Array): Uint8Array[] {
  if (list.length === 0) return [item];
  list.push(item);
  return list;
}

function hasRecords({ rdatas }: Group): boolean {
  return rdatas.length > 0;
}

function settle(group: Group, receivedAt: number): void {
  if (group.rdatas.length > 1) group.rdatas = distinct(group.rdatas);
  // Also for data that we will not validate: a client may, and must not be left with expired signatures.
  const signedUntil = lastExpiration(group, receivedAt);
  if (signedUntil > receivedAt) group.expiresAt = Math.min(group.expiresAt, signedUntil);
}

function distinct(rdatas: readonly Uint8Array[]): Uint8Array[] {
  return [...new Map(rdatas.map((rdata) => [toOctetString(rdata), rdata])).values()];
}
