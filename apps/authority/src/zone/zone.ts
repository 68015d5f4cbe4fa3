/** One version of a zone, which never changes. A reload or a signing makes another. */

import { ZoneKey } from '@zonecut/dnssec';
import { type Name, RRType, SOA } from '@zonecut/wire';
import { type Node, type RRset, hasType, isParentSide, makesCut } from './rrset.ts';

/** Promises proof of the DELEG types in each referral (draft-ietf-dnsop-delext §6.1, draft-dnsop-deleg-00 §1.5.1). */
export const DELEG_KEY_FLAG = 0x0002;

/** Where the way down from the apex to a name ends (RFC 1034 §4.3.2, RFC 4592 §3.3.1, RFC 6672 §3.2). */
export interface Match {
  /** `cut` is at or above the name, and `dname` above it. For `absent`, the node is the closest encloser. */
  readonly kind: 'exact' | 'cut' | 'dname' | 'absent';
  readonly node: Node;
}

export class Zone {
  readonly soa: RRset;
  /** RFC 2308 §3, RFC 9077 §3. */
  readonly negativeTtl: number;
  readonly hasDelegKey: boolean;
  /** The names that exist, by key: nothing below a cut, and at a cut only what belongs to the parent. */
  readonly nodes = new Map<string, Node>();
  private readonly owners = new Map<string, { name: Name; rrsets: Map<number, RRset> }>();
  private readonly top: Node;

  /** All RRsets must be at or below the apex, which must have an SOA. */
  constructor(
    readonly apex: Name,
    readonly rrsets: readonly RRset[],
  ) {
    // The owner of an NSEC3 record does not exist for that reason (RFC 5155 §7.2.8).
    for (const rrset of rrsets.filter(({ type }) => type !== RRType.NSEC3)) {
      const owner = this.owners.get(rrset.name.key) ?? { name: rrset.name, rrsets: new Map<number, RRset>() };
      owner.rrsets.set(rrset.type, rrset);
      this.owners.set(rrset.name.key, owner);
    }
    for (const owner of this.owners.values()) this.admit(owner);

    const top = this.nodes.get(apex.key);
    const soa = top?.rrsets.get(RRType.SOA);
    if (!top || !soa?.rdatas[0]) throw new Error(`${apex.toString()} has no SOA`);
    this.top = top;
    this.soa = soa;
    this.negativeTtl = Math.min(soa.ttl, SOA.decode(soa.rdatas[0]).minimum);
    const keys = top.rrsets.get(RRType.DNSKEY)?.rdatas ?? [];
    this.hasDelegKey = keys.some((rdata) => new ZoneKey(rdata).flags & DELEG_KEY_FLAG);
  }

  get isSigned(): boolean {
    return this.soa.signatures.length > 0;
  }

  isCut(node: Node): boolean {
    return !node.name.equals(this.apex) && hasType(node, makesCut);
  }

  /** A delegation's NS set, glue and whatever else a cut occludes stay unsigned (RFC 4035 §2.2). */
  isAuthoritative({ name, type }: Pick<RRset, 'name' | 'type'>): boolean {
    if (type === RRType.NS) return name.equals(this.apex);
    return type === RRType.NSEC || (this.nodes.get(name.key)?.rrsets.has(type) ?? false);
  }

  /** The name must be at or below the apex. */
  match(name: Name): Match {
    let node = this.top;
    for (let depth = this.apex.labelCount + 1; depth <= name.labelCount; depth++) {
      if (node.rrsets.has(RRType.DNAME)) return { kind: 'dname', node };
      const next = this.nodes.get(name.suffix(depth).key);
      if (!next) return { kind: 'absent', node };
      if (this.isCut(next)) return { kind: 'cut', node: next };
      node = next;
    }
    return { kind: 'exact', node };
  }

  addresses(host: Name, { glue }: { glue: boolean }): RRset[] {
    const rrsets = (glue ? this.owners : this.nodes).get(host.key)?.rrsets;
    return [RRType.A, RRType.AAAA].flatMap((type) => rrsets?.get(type) ?? []);
  }

  /** Adds an owner and the empty non-terminals above it, unless a cut occludes it (RFC 2181 §6.1). */
  private admit(owner: Node): void {
    const above = owner.name
      .lineage()
      .slice(1)
      .filter((name) => name.isBelow(this.apex))
      .map((name): Node => this.owners.get(name.key) ?? { name, rrsets: new Map() });
    if (above.some((node) => this.isCut(node))) return;
    for (const node of above) if (node.rrsets.size === 0) this.nodes.set(node.name.key, node);
    this.nodes.set(owner.name.key, this.isCut(owner) ? parentSideOf(owner) : owner);
  }
}

function parentSideOf({ name, rrsets }: Node): Node {
  const belongs = (type: number): boolean => type === RRType.NS || type === RRType.NSEC || isParentSide(type);
  return { name, rrsets: new Map([...rrsets].filter(([type]) => belongs(type))) };
}
