/** What NSEC and NSEC3 have in common. `R` is the caller's RRset type, handed back to show what was used. */

import { isDelegType, RRType, type Name } from '@zonecut/wire';

export interface Present<R> {
  readonly kind: 'present';
  /** Empty for an empty non-terminal. */
  readonly types: readonly number[];
  readonly proof: readonly R[];
}

export interface Covered<R> {
  readonly kind: 'covered';
  /** An unsigned delegation may exist here all the same (RFC 5155 §6). */
  readonly optOut: boolean;
  readonly proof: readonly R[];
}

export interface Enclosed<R> extends Covered<R> {
  /** The longest existing ancestor of the name. */
  readonly encloser: Name;
}

/** The known part of one zone's chain. A result holds only if every RRset in its `proof` validates. */
export interface DenialChain<R> {
  readonly zone: Name;
  /** Whether the name exists, if a single record tells. */
  probe(name: Name): Present<R> | Covered<R> | undefined;
  /** Proof that the name does not exist, and of its closest encloser. */
  enclose(name: Name): Enclosed<R> | undefined;
}

/** The parent's side of a zone cut (draft-ietf-dnsop-delext §6.3). */
export function isDelegation(types: readonly number[]): boolean {
  return types.some((type) => type === RRType.NS || isDelegType(type)) && !types.includes(RRType.SOA);
}

/** A record at a cut or a DNAME says nothing of the names below it (RFC 6840 §4.1). */
export function hidesDescendants(types: readonly number[]): boolean {
  return isDelegation(types) || types.includes(RRType.DNAME);
}
