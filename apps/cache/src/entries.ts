/** RRsets and denials by name and type, ranked by credibility (RFC 2181 §5.4.1, RFC 2308 §5). */

import { cacheV1, dnsV1 } from '@zonecut/contracts';
import { isParentSide } from '@zonecut/dnssec';
import type { Ledger } from '@zonecut/revalidation';
import { Name, RRType } from '@zonecut/wire';
import { ENTRY } from './forms.ts';
import type { Slots } from './shelf.ts';

const { EntryKind, Rank } = cacheV1;
const { Security } = dnsV1;

/** In place of a type, for the denial of a whole name. */
const EVERY_TYPE = -1;

const NEVER_ALIASED: readonly number[] = [RRType.CNAME, RRType.NSEC, RRType.RRSIG, RRType.ANY];

export class Entries {
  constructor(
    private readonly shelf: Slots,
    private readonly ledger: Ledger,
    private readonly now: () => number,
  ) {}

  /** Unchecked entries have slots of their own, so that they cannot displace validated ones. */
  put(entry: cacheV1.Entry): void {
    const name = Name.fromWire(entry.name);
    const validated = isValidated(entry);
    const deniesName = entry.kind === EntryKind.NXDOMAIN && isSecure(entry);
    const type = deniesName ? EVERY_TYPE : entry.type;
    const held = isSecure(entry) ? undefined : this.get(name, type, validated);
    if (held && held.expiresAt > this.now() && held.rank > entry.rank && this.stands(held)) return;
    const keepUntil = Math.max(entry.expiresAt, entry.staleUntil);
    this.shelf.put(name.key, ENTRY, entry, { keepUntil, tag: tagOf(type, validated) });
    if (entry.rank === Rank.ADDITIONAL) return;

    // What this answer contradicts must not come back, fresh or stale.
    if (validated) this.drop(name, entry.type, false);
    if (isAliased(entry.type)) this.drop(name, RRType.CNAME, validated);
    if (deniesName) this.drop(name, entry.type, true);
    else if (validated && entry.kind !== EntryKind.NXDOMAIN) this.removeDenials(name);
  }

  remove(name: Name, type: number): void {
    for (const validated of [true, false]) this.drop(name, type, validated);
  }

  /** Those of the whole name, and of any name above it. */
  removeDenials(name: Name): void {
    for (const ancestor of name.lineage()) this.drop(ancestor, EVERY_TYPE, true);
  }

  /** Whether the delegations that it was fetched under are still the same. */
  stands(entry: cacheV1.Entry): boolean {
    return this.ledger.current(entry.lineage) !== undefined;
  }

  /** Every entry at the name that bears on the question, expired or not, the most specific first. */
  bearingOn(name: Name, type: number): cacheV1.Entry[] {
    const found = this.answering(name, type);
    const denial = this.get(name, EVERY_TYPE, true);
    return denial ? [...found, denial] : found;
  }

  /** The entries higher up that settle every question about the name. */
  covering(name: Name): cacheV1.Entry[] {
    const found: cacheV1.Entry[] = [];
    for (const ancestor of name.parent().lineage()) {
      // Nothing exists below a name that does not exist (RFC 8020 §2).
      const missing = this.get(ancestor, EVERY_TYPE, true);
      if (missing) found.push(missing);
      // One forged DNAME would capture a whole subtree, so only a signed one is applied to other names.
      const dname = name.isRoot ? undefined : this.get(ancestor, RRType.DNAME, true);
      if (dname?.kind === EntryKind.RECORDS && isSecure(dname)) found.push(dname);
    }
    return found;
  }

  /** The entries at exactly this name that answer or redirect the type. */
  answering(name: Name, type: number): cacheV1.Entry[] {
    const found: cacheV1.Entry[] = [];
    for (const validated of [true, false]) {
      const exact = this.get(name, type, validated);
      if (exact) found.push(exact);
      const alias = isAliased(type) ? this.get(name, RRType.CNAME, validated) : undefined;
      if (alias?.kind === EntryKind.RECORDS) found.push(alias);
    }
    return found;
  }

  private get(name: Name, type: number, validated: boolean): cacheV1.Entry | undefined {
    return this.shelf.get(name.key, ENTRY, tagOf(type, validated));
  }

  private drop(name: Name, type: number, validated: boolean): void {
    this.shelf.remove(name.key, ENTRY, tagOf(type, validated));
  }
}

export function isSecure(entry: cacheV1.Entry): boolean {
  return entry.security === Security.SECURE;
}

export function isValidated(entry: cacheV1.Entry): boolean {
  return entry.security !== Security.UNSPECIFIED;
}

/** A CNAME does not redirect types that sit beside it or in the parent, or that mean the CNAME itself. */
function isAliased(type: number): boolean {
  return !NEVER_ALIASED.includes(type) && !isParentSide(type);
}

function tagOf(type: number, validated: boolean): number {
  return 2 * type + (validated ? 0 : 1);
}
