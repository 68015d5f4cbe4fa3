import type { RRset } from '@zonecut/contracts';
import { ZoneKey } from '@zonecut/dnssec';
import type { Lineage } from '@zonecut/revalidation';
import type { Endpoint } from '@zonecut/transport';
import { formatAddress, Name, RRType, type ExtendedError } from '@zonecut/wire';
import { MAX_ADDRESSES_PER_SERVER, MAX_SERVERS_PER_ZONE } from './limits.ts';

export interface NameServer {
  readonly name: Name;
  /** Glue. */
  readonly addresses: readonly string[];
}

/** A zone cut as the parent described it. The child's own NS set never prolongs it. */
export interface Delegation {
  readonly kind: 'delegation';
  readonly zone: Name;
  /** The zone whose server gave the referral. */
  readonly parent: Name;
  readonly servers: readonly NameServer[];
  /** The operator's servers for a stub zone, in place of any others. */
  readonly stub?: readonly Endpoint[];
  /** The DS, NSEC or NSEC3 RRsets of the referral, not yet validated. */
  readonly evidence: readonly RRset[];
  /** If there is one, the NS set was ignored. */
  readonly deleg?: RRset | undefined;
  /** The referral is known to have the DELEG set that its parent promises, if any. */
  readonly isChecked: boolean;
  /** Undefined until the child has been asked; empty if the parent's servers are the ones to use. */
  readonly childServers?: readonly NameServer[] | undefined;
  readonly lineage: Lineage;
  readonly expiresAt: number;
}

export interface SecureZone {
  readonly kind: 'secure';
  readonly zone: Name;
  /** Those of the key set that may sign. */
  readonly keys: readonly ZoneKey[];
  /** With `ds`, this zone's link of the chain as it was signed. A trust anchor has no `ds`. */
  readonly keySet: RRset;
  readonly ds?: RRset | undefined;
  /** A key that the DS set or anchor points to has DELEGATION_ONLY. */
  readonly isFlagged: boolean;
  readonly lineage: Lineage;
  readonly expiresAt: number;
}

/** The chain of trust provably ends at this zone, for it and all below. */
export interface InsecureZone {
  readonly kind: 'insecure';
  readonly zone: Name;
  readonly remark?: ExtendedError;
  readonly lineage: Lineage;
  readonly expiresAt: number;
}

export type ZoneTrust = SecureZone | InsecureZone;

export function signingKeysIn({ rdatas }: RRset): ZoneKey[] {
  return rdatas.map((rdata) => new ZoneKey(rdata)).filter((key) => key.canSign);
}

/** RDATA aliases the packet that it came in. A copy, all in one buffer, lets that go. */
export function copyOf(rrset: RRset): RRset {
  const { name, type, rdatas, signatures, expiresAt } = rrset;
  const size = octetsIn(rrset);
  const isCopy = rdatas[0]?.buffer.byteLength === size;
  if (isCopy) return rrset;
  const buffer = Buffer.allocUnsafeSlow(size);
  let end = 0;
  const copy = (bytes: Uint8Array): Uint8Array => {
    buffer.set(bytes, end);
    return buffer.subarray(end, (end += bytes.length));
  };
  return { name, type, rdatas: rdatas.map(copy), signatures: signatures.map(copy), expiresAt };
}

export function octetsIn({ rdatas, signatures }: RRset): number {
  const add = (total: number, { length }: Uint8Array): number => total + length;
  return rdatas.reduce(add, 0) + signatures.reduce(add, 0);
}

/** The RRset has been scrubbed, so its RDATA is well formed. */
export function addressesIn({ type, rdatas }: RRset): string[] {
  if (type !== RRType.A && type !== RRType.AAAA) return [];
  return rdatas.slice(0, MAX_ADDRESSES_PER_SERVER).map(formatAddress);
}

/** Pairs the names of an NS set with their glue. Where there are too many, those with glue are kept. */
export function nameServersIn(ns: RRset, glue: readonly RRset[]): NameServer[] {
  const glued: NameServer[] = [];
  const glueless: NameServer[] = [];
  const glueOf = new Map<string, string[]>();
  for (const rrset of glue)
    glueOf.set(rrset.name.key, glueOf.get(rrset.name.key)?.concat(addressesIn(rrset)) ?? addressesIn(rrset));
  for (const rdata of ns.rdatas) {
    const name = Name.fromWire(rdata);
    const addresses = glueOf.get(name.key) ?? [];
    (addresses.length > 0 ? glued : glueless).push({ name, addresses });
  }
  return glued.concat(glueless).slice(0, MAX_SERVERS_PER_ZONE);
}

/** Whether `other` names a server or an address that `known` does not. */
export function addsServers(known: readonly NameServer[], other: readonly NameServer[]): boolean {
  return other.some(({ name, addresses }) => {
    const same = known.find((server) => server.name.equals(name));
    return !same || addresses.some((address) => !same.addresses.includes(address));
  });
}

export function describeZone(zone: Name): string {
  return zone.isRoot ? 'the root zone' : zone.toString();
}
