/** NSEC chains (RFC 4034 §4, RFC 4035 §5.4). */

import { NSEC, type Name } from '@zonecut/wire';
import type { SignedRRset } from '../verdict.ts';
import { hidesDescendants, type Covered, type DenialChain, type Enclosed, type Present } from './chain.ts';

export interface NsecLink<R> {
  readonly owner: Name;
  readonly next: Name;
  readonly types: readonly number[];
  readonly rrset: R;
}

export function nsecLinks<R extends SignedRRset>(rrset: R): NsecLink<R>[] {
  return rrset.rdatas.slice(0, 1).map((rdata) => ({ ...NSEC.decode(rdata), owner: rrset.name, rrset }));
}

export class NsecChain<R> implements DenialChain<R> {
  constructor(
    readonly zone: Name,
    /** Must include the link at or before the name, if that is known. */
    private readonly linksNear: (name: Name) => readonly NsecLink<R>[],
  ) {}

  probe(name: Name): Present<R> | Covered<R> | undefined {
    const links = this.linksNear(name);
    const match = links.find(({ owner }) => owner.equals(name));
    if (match) return { kind: 'present', types: match.types, proof: [match.rrset] };
    const cover = links.find((link) => this.spans(link, name));
    if (!cover) return undefined;
    const proof = [cover.rrset];
    return cover.next.isBelow(name)
      ? { kind: 'present', types: [], proof }
      : { kind: 'covered', optOut: false, proof };
  }

  enclose(name: Name): Enclosed<R> | undefined {
    const cover = this.linksNear(name).find((link) => this.spans(link, name));
    if (!cover || cover.next.isBelow(name)) return undefined;
    const before = name.commonAncestor(cover.owner);
    const after = name.commonAncestor(cover.next);
    const encloser = before.labelCount > after.labelCount ? before : after;
    return { kind: 'covered', optOut: false, encloser, proof: [cover.rrset] };
  }

  private spans({ owner, next, types }: NsecLink<R>, name: Name): boolean {
    if (!name.isAtOrBelow(this.zone) || !next.isAtOrBelow(this.zone)) return false;
    if (name.isBelow(owner) && hidesDescendants(types)) return false;
    const isLast = next.equals(this.zone);
    return owner.compare(name) < 0 && (isLast || name.compare(next) < 0);
  }
}
