/** A change as the sections of an UPDATE (RFC 2136 §2). */

import type { scannerV1 } from '@zonecut/contracts';
import { Name, RRClass, RRType, parseRdata, type ResourceRecord } from '@zonecut/wire';
import { glueOf, ownHosts, sameSet } from '../parent/delegation.ts';

type Delegation = scannerV1.Delegation;

interface RRset {
  readonly owner: string;
  readonly type: number;
  readonly rdatas: readonly string[];
}

const NO_RDATA = Buffer.alloc(0);

/** Holds only while the parent has exactly these NS, DS and own glue sets (RFC 2136 §2.4.2, §2.4.3). */
export function prerequisites(delegation: Delegation): ResourceRecord[] {
  return rrsetsOf(delegation, ownHosts(delegation)).flatMap((rrset) =>
    rrset.rdatas.length > 0 ? records(rrset, 0) : [wholeRRset(rrset, RRClass.NONE)],
  );
}

/**
 * Replaces each set that differs (RFC 2136 §2.5.1, §2.5.2), and leaves the rest alone. The parent may have
 * left-over addresses for a new server, so those are replaced whatever `before` says. A server that leaves keeps
 * its glue: a sibling or the apex may name it (RFC 9471 §2.2), and no prerequisite can rule that out.
 */
export function updates(before: Delegation, after: Delegation): ResourceRecord[] {
  const hosts = ownHosts(after);
  const old = rrsetsOf(before, hosts);
  return rrsetsOf(after, hosts).flatMap((rrset, index) => {
    const ttl = ttlOf(rrset, after);
    const isAddress = rrset.type === RRType.A || rrset.type === RRType.AAAA;
    const isNewHost = isAddress && !before.ns.includes(rrset.owner);
    const hasNewTtl = !isAddress && rrset.rdatas.length > 0 && ttl !== ttlOf(rrset, before);
    if (!isNewHost && !hasNewTtl && sameSet(rrset.rdatas, old[index]?.rdatas ?? [])) return [];
    return [wholeRRset(rrset, RRClass.ANY), ...records(rrset, ttl)];
  });
}

function rrsetsOf(delegation: Delegation, hosts: readonly string[]): RRset[] {
  const { domain, ns, ds } = delegation;
  const glue = hosts.flatMap((owner) => {
    const addresses = glueOf(delegation, owner);
    return [
      { owner, type: RRType.A, rdatas: addresses.filter((address) => !address.includes(':')) },
      { owner, type: RRType.AAAA, rdatas: addresses.filter((address) => address.includes(':')) },
    ];
  });
  return [
    { owner: domain, type: RRType.NS, rdatas: ns },
    { owner: domain, type: RRType.DS, rdatas: ds },
    ...glue,
  ];
}

/** Glue lasts as long as the NS set. */
function ttlOf({ type }: RRset, { nsTtl, dsTtl }: Delegation): number {
  return type === RRType.DS ? dsTtl : nsTtl;
}

function records({ owner, type, rdatas }: RRset, ttl: number): ResourceRecord[] {
  const name = Name.parse(owner);
  return rdatas.map((text) => ({ name, type, class: RRClass.IN, ttl, rdata: parseRdata(type, text) }));
}

function wholeRRset({ owner, type }: RRset, rrclass: number): ResourceRecord {
  return { name: Name.parse(owner), type, class: rrclass, ttl: 0, rdata: NO_RDATA };
}
