/** Validated NSEC and NSEC3 records, kept in chain order for each zone (RFC 8198). */

import { rrsetFromContract, rrsetToContract, type RRset } from '@zonecut/contracts';
import {
  MAX_NSEC3_ITERATIONS,
  Nsec3Chain,
  nsec3Links,
  NsecChain,
  nsecLinks,
  sameParameters,
  type DenialChain,
  type Nsec3Link,
  type Nsec3Parameters,
  type Work,
} from '@zonecut/dnssec';
import type { Ledger, Lineage } from '@zonecut/revalidation';
import { RRType, type Name } from '@zonecut/wire';
import { RRSET } from './forms.ts';
import type { Shelf } from './shelf.ts';
import { SortedSet } from './sorted-set.ts';

/** Holds the whole root zone several times over, and keeps insertion into the sorted array quick. */
const MAX_RANGES_PER_ZONE = 10_000;

interface Place {
  readonly parameters: Nsec3Parameters | undefined;
  readonly position: string;
}

interface ZoneIndex {
  /** Undefined for NSEC. */
  readonly parameters: Nsec3Parameters | undefined;
  readonly positions: SortedSet;
  lineage: Lineage;
}

export interface KnownChain {
  readonly chain: DenialChain<RRset>;
  readonly soa: RRset | undefined;
  readonly lineage: Lineage;
}

export class Ranges {
  private readonly zones = new Map<string, ZoneIndex>();

  constructor(
    private readonly shelf: Shelf,
    private readonly ledger: Ledger,
  ) {}

  put(zone: Name, rrsets: readonly RRset[], lineage: Lineage): void {
    const held = this.zones.get(zone.key);
    if (held && !this.ledger.current(held.lineage)) {
      this.zones.delete(zone.key);
      this.shelf.remove(zone.key, RRSET);
    }
    for (const rrset of rrsets) {
      if (rrset.type === RRType.SOA)
        this.shelf.put(zone.key, RRSET, rrsetToContract(rrset), { keepUntil: rrset.expiresAt });
      const place = placeOf(zone, rrset);
      if (place) this.putLink(zone, place, rrset, lineage);
    }
  }

  /** Forgets the chain of every zone that could deny the name. Its links stay until they expire, unused. */
  forgetAbove(name: Name): void {
    for (const zone of name.lineage()) this.zones.delete(zone.key);
  }

  /** The chain of the closest zone at or above the name that has any records here. */
  closestChain(name: Name, work: Work): KnownChain | undefined {
    for (const zone of name.lineage()) {
      const index = this.zones.get(zone.key);
      if (index)
        return {
          chain: this.chainOf(zone, index, work),
          soa: this.get(zone.key),
          lineage: index.lineage,
        };
    }
    return undefined;
  }

  private chainOf(zone: Name, index: ZoneIndex, work: Work): DenialChain<RRset> {
    const before = (position: string): RRset[] => {
      const found = index.positions.atOrBefore(position);
      const rrset = found === undefined ? undefined : this.get(linkKey(zone, index, found));
      return rrset ? [rrset] : [];
    };
    if (!index.parameters)
      return new NsecChain(zone, (near) => before(canonicalPosition(near)).flatMap((set) => nsecLinks(set)));
    const linksNear = (hash: string): Nsec3Link<RRset>[] =>
      before(hash).flatMap((set) => nsec3Links(set, zone));
    return new Nsec3Chain(zone, index.parameters, linksNear, work);
  }

  private putLink(zone: Name, { parameters, position }: Place, rrset: RRset, lineage: Lineage): void {
    const held = this.zones.get(zone.key);
    // A zone that has changed its kind of chain or its salt starts afresh.
    const index =
      held && sameChain(held.parameters, parameters)
        ? held
        : { parameters, positions: new SortedSet(), lineage };
    const crowdedOut =
      index.positions.size >= MAX_RANGES_PER_ZONE ? index.positions.atOrBefore(position) : undefined;
    if (crowdedOut !== undefined) this.shelf.remove(linkKey(zone, index, crowdedOut), RRSET);

    const key = linkKey(zone, index, position);
    const keeping = { keepUntil: rrset.expiresAt, onRemoval: this.forgetter(zone.key, index, position) };
    if (!this.shelf.put(key, RRSET, rrsetToContract(rrset), keeping)) return;
    index.positions.add(position);
    index.lineage = lineage;
    this.zones.set(zone.key, index);
  }

  private forgetter(zoneKey: string, index: ZoneIndex, position: string): () => void {
    return () => {
      index.positions.delete(position);
      if (index.positions.size === 0 && this.zones.get(zoneKey) === index) this.zones.delete(zoneKey);
    };
  }

  private get(key: string): RRset | undefined {
    const found = this.shelf.get(key, RRSET);
    return found && rrsetFromContract(found);
  }
}

/** Undefined for a record that can deny no name but the one that was asked. */
function placeOf(zone: Name, rrset: RRset): Place | undefined {
  if (rrset.type === RRType.NSEC) {
    // Online signers make up a record for each name (RFC 4470, RFC 9824).
    const isMadeUp = nsecLinks(rrset).every(({ next }) => next.firstLabel === '\0');
    return isMadeUp ? undefined : { parameters: undefined, position: canonicalPosition(rrset.name) };
  }
  const [link] = rrset.type === RRType.NSEC3 ? nsec3Links(rrset, zone) : [];
  if (!link || link.optOut || link.iterations > MAX_NSEC3_ITERATIONS) return undefined;
  return {
    parameters: { iterations: link.iterations, salt: Uint8Array.from(link.salt) },
    position: link.owner,
  };
}

function sameChain(a: Nsec3Parameters | undefined, b: Nsec3Parameters | undefined): boolean {
  return a && b ? sameParameters(a, b) : a === b;
}

/** A string that sorts as the name does in canonical order. Labels end in 0 0; an octet 0 becomes 0 1. */
function canonicalPosition(name: Name): string {
  const labels = name.canonical().labels().reverse();
  return labels.map((label) => `${label.replaceAll('\0', '\0\x01')}\0\0`).join('');
}

function linkKey(zone: Name, index: ZoneIndex, position: string): string {
  return `${zone.key}${index.parameters ? 'nsec3' : 'nsec'} ${position}`;
}
