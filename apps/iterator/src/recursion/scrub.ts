/** From a section of a reply to the RRsets in it that the zone may speak for (RFC 2181 §5, RFC 5452 §6). */

import type { RRset } from '@zonecut/contracts';
import { lastExpiration } from '@zonecut/dnssec';
import {
  isWellFormed,
  RRClass,
  RRSIG,
  RRType,
  toOctetString,
  type Name,
  type ResourceRecord,
} from '@zonecut/wire';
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
  readonly rdatas: Map<string, Uint8Array>;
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
  for (const { name, type, class: rrclass, ttl, rdata } of records) {
    if (rrclass !== RRClass.IN || !name.isAtOrBelow(zone)) continue;
    if (INTERPRETED.has(type) && !isWellFormed(type, rdata)) continue;
    const isSignature = type === RRType.RRSIG && !signaturesAsData;
    const subject = { name, type: isSignature ? RRSIG.decode(rdata).typeCovered : type };
    const key = questionKey(subject);
    const group: Group = groups.get(key) ?? { ...subject, rdatas: new Map(), signatures: [], ttl: maxTtl };
    groups.set(key, group);
    group.ttl = Math.min(group.ttl, ttl);
    if (isSignature) group.signatures.push(rdata);
    else if (group.rdatas.size === 0 || !SINGLETONS.has(type)) group.rdatas.set(toOctetString(rdata), rdata);
  }
  return [...groups.values()]
    .filter(({ rdatas }) => rdatas.size > 0)
    .map((group) => toRRset(group, receivedAt));
}

function toRRset({ name, type, rdatas, signatures, ttl }: Group, receivedAt: number): RRset {
  const rrset = { name, type, rdatas: [...rdatas.values()], signatures, expiresAt: receivedAt + ttl * 1000 };
  // Also for data that we will not validate: a client may, and must not be left with expired signatures.
  const signedUntil = lastExpiration(rrset, receivedAt);
  return signedUntil > receivedAt ? { ...rrset, expiresAt: Math.min(rrset.expiresAt, signedUntil) } : rrset;
}
