import type { RRset } from '@zonecut/contracts';
import { ZoneKey } from '@zonecut/dnssec';
import type { Lineage } from '@zonecut/revalidation';
import type { Endpoint } from '@zonecut/transport';
import { A, AAAA, NS, RRType, type ExtendedError, type Name } from '@zonecut/wire';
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

/** RDATA aliases the packet that it came in. A copy lets that go. */
export function copyOf(rrset: RRset): RRset {
  const copy = (all: readonly Uint8Array[]): Uint8Array[] => all.map((bytes) => new Uint8Array(bytes));
  return { ...rrset, rdatas: copy(rrset.rdatas), signatures: copy(rrset.signatures) };
}

export function addressesIn({ type, rdatas }: RRset): string[] {
  if (type !== RRType.A && type !== RRType.AAAA) return [];
  const recordType = type === RRType.A ? A : AAAA;
  return rdatas.slice(0, MAX_ADDRESSES_PER_SERVER).map((rdata) => recordType.decode(rdata).address);
}

/** Pairs the names of an NS set with their glue. Where there are too many, those with glue are kept. */
export function nameServersIn(ns: RRset, glue: readonly RRset[]): NameServer[] {
  const addresses = new Map<string, string[]>();
  for (const rrset of glue) {
    addresses.set(rrset.name.key, [...(addresses.get(rrset.name.key) ?? []), ...addressesIn(rrset)]);
  }
  return ns.rdatas
    .map((rdata) => NS.decode(rdata).host)
    .map((name) => ({ name, addresses: addresses.get(name.key) ?? [] }))
    .sort((a, b) => Math.sign(b.addresses.length) - Math.sign(a.addresses.length))
    .slice(0, MAX_SERVERS_PER_ZONE);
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
