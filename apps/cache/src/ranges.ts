/** Validated NSEC and NSEC3 records, kept in chain order for each zone (RFC 8198). */

import { dnsV1, rrsetFromContract, rrsetToContract, type RRset } from '@zonecut/contracts';
import {
  MAX_NSEC3_ITERATIONS,
  Nsec3Chain,
  nsec3Links,
  NsecChain,
  nsecLinks,
  sameParameters,
  type DenialChain,
  type Nsec3Parameters,
  type Work,
} from '@zonecut/dnssec';
import { RRType, type Name } from '@zonecut/wire';
import type { Shelf } from './shelf.ts';
import { SortedSet } from './sorted-set.ts';

/** Holds the whole root zone several times over, and keeps insertion into the sorted array quick. */
const MAX_RANGES_PER_ZONE = 10_000;

interface ZoneIndex {
  /** Undefined for NSEC. */
  readonly parameters: Nsec3Parameters | undefined;
  readonly positions: SortedSet;
}

export class Ranges {
  private readonly zones = new Map<string, ZoneIndex>();

  constructor(private readonly shelf: Shelf) {}

  put(zone: Name, rrset: RRset): void {
    if (rrset.type === RRType.SOA) {
      this.shelf.put(soaKey(zone), dnsV1.RRset, rrsetToContract(rrset), rrset.expiresAt);
    } else if (rrset.type === RRType.NSEC) {
      // A record made up to deny a single name (RFC 4470, RFC 9824) is of no use for any other.
      const [link] = nsecLinks(rrset);
      if (link && link.next.firstLabel !== '\0')
        this.putLink(zone, undefined, canonicalPosition(rrset.name), rrset);
    } else if (rrset.type === RRType.NSEC3) {
      const [link] = nsec3Links(rrset, zone);
      if (!link || link.optOut || link.iterations > MAX_NSEC3_ITERATIONS) return;
      this.putLink(
        zone,
        { iterations: link.iterations, salt: Uint8Array.from(link.salt) },
        link.owner,
        rrset,
      );
    }
  }

  soa(zone: Name): RRset | undefined {
    return this.get(soaKey(zone));
  }

  /** The chain of the closest zone at or above the name that has any records here. */
  closestChain(name: Name, work: Work): DenialChain<RRset> | undefined {
    for (const zone of name.lineage()) {
      const index = this.zones.get(zone.key);
      if (!index) continue;
      const before = (position: string): RRset[] => {
        const found = index.positions.atOrBefore(position);
        const rrset = found === undefined ? undefined : this.get(linkKey(zone, index, found));
        return rrset ? [rrset] : [];
      };
      return index.parameters
        ? new Nsec3Chain(
            zone,
            index.parameters,
            (hash) => before(hash).flatMap((set) => nsec3Links(set, zone)),
            work,
          )
        : new NsecChain(zone, (near) => before(canonicalPosition(near)).flatMap((set) => nsecLinks(set)));
    }
    return undefined;
  }

  private putLink(zone: Name, parameters: Nsec3Parameters | undefined, position: string, rrset: RRset): void {
    const held = this.zones.get(zone.key);
    // A zone that has changed its kind of chain or its salt starts afresh.
    const index =
      held && sameChain(held.parameters, parameters) ? held : { parameters, positions: new SortedSet() };
    const crowdedOut =
      index.positions.size >= MAX_RANGES_PER_ZONE ? index.positions.atOrBefore(position) : undefined;
    if (crowdedOut !== undefined) this.shelf.remove(linkKey(zone, index, crowdedOut));

    const forget = this.forgetter(zone.key, index, position);
    if (
      this.shelf.put(
        linkKey(zone, index, position),
        dnsV1.RRset,
        rrsetToContract(rrset),
        rrset.expiresAt,
        forget,
      )
    ) {
      index.positions.add(position);
      this.zones.set(zone.key, index);
    }
  }

  private forgetter(zoneKey: string, index: ZoneIndex, position: string): () => void {
    return () => {
      index.positions.delete(position);
      if (index.positions.size === 0 && this.zones.get(zoneKey) === index) this.zones.delete(zoneKey);
    };
  }

  private get(key: string): RRset | undefined {
    const found = this.shelf.get(key, dnsV1.RRset);
    return found && rrsetFromContract(found);
  }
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

function soaKey(zone: Name): string {
  return `${zone.key}soa`;
}
