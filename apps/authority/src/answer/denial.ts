/** The records that prove what a zone lacks: NSEC (RFC 4035 §3.1.3) or NSEC3 (RFC 5155 §7.2). */

import { type Nsec3Parameters, nsec3Hash, nsec3Links, sameParameters } from '@zonecut/dnssec';
import { NSEC3PARAM, type Name, RRType } from '@zonecut/wire';
import type { RRset } from '../zone/rrset.ts';
import type { Zone } from '../zone/zone.ts';

/** Results may repeat a record. An unsigned zone has none to give. */
export interface Denial {
  /** Shows which types a name has. */
  typesAt(name: Name): RRset[];
  /** Shows that this child of a closest encloser does not exist, nor anything below it. */
  noName(nextCloser: Name): RRset[];
  /** The closest name at or above an encloser that can be shown to exist, and what that takes beyond `noName`. */
  provable(encloser: Name): { readonly name: Name; readonly proof: RRset[] };
}

export function denialFor(zone: Zone): Denial {
  const parameters = zone.nodes.get(zone.apex.key)?.rrsets.get(RRType.NSEC3PARAM)?.rdatas[0];
  return parameters ? withNsec3(zone, NSEC3PARAM.decode(parameters)) : withNsec(zone);
}

function withNsec(zone: Zone): Denial {
  const chain = [...zone.nodes.values()]
    .flatMap(({ rrsets }) => rrsets.get(RRType.NSEC) ?? [])
    .sort((a, b) => a.name.compare(b.name));
  const find = (name: Name): RRset[] => lastWhere(chain, (link) => link.name.compare(name) <= 0);
  return { typesAt: find, noName: find, provable: (name) => ({ name, proof: [] }) };
}

function withNsec3({ apex, rrsets }: Zone, parameters: Nsec3Parameters): Denial {
  const chain = rrsets
    .filter(({ type }) => type === RRType.NSEC3)
    .flatMap((rrset) => nsec3Links(rrset, apex))
    .filter((link) => sameParameters(link, parameters))
    .sort((a, b) => (a.owner < b.owner ? -1 : 1));
  const find = (name: Name): { proof: RRset[]; matches: boolean } => {
    const hashed = nsec3Hash(name, parameters);
    const links = lastWhere(chain, ({ owner }) => owner <= hashed);
    return { proof: links.map(({ rrset }) => rrset), matches: links[0]?.owner === hashed };
  };
  const noName = (name: Name): RRset[] => find(name).proof;
  const provable: Denial['provable'] = (name) => {
    const { proof, matches } = find(name);
    return matches || name.equals(apex) ? { name, proof } : provable(name.parent());
  };
  /** A name that opt-out has left off the chain gets the proof of its closest provable encloser (§7.2.7). */
  const typesAt = (name: Name): RRset[] => {
    const { name: found, proof } = provable(name);
    return found.equals(name) ? proof : [...proof, ...noName(name.suffix(found.labelCount + 1))];
  };
  return { typesAt, noName, provable };
}

/** The last link that passes, where those that pass come first. A chain is a ring, so if none does, its last. */
function lastWhere<T>(chain: readonly T[], passes: (link: T) => boolean): T[] {
  let [low, high] = [0, chain.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(chain[middle] as T)) low = middle + 1;
    else high = middle;
  }
  return low === 0 ? chain.slice(-1) : chain.slice(low - 1, low);
}
