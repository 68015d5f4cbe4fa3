/**
 * A mark says what a parent's referral held, and when the parent must be asked again
 * (draft-ietf-dnsop-ns-revalidation, "Delegation Revalidation").
 *
 * Every cached item carries the marks of the cuts above it. Whether it has survived a later referral then
 * follows from the two alone, in any process and whatever events that process has missed.
 */

import type { cacheV1 } from '@zonecut/contracts';
import { fromOctetString, type Name } from '@zonecut/wire';
import { hash } from 'node:crypto';

export type Mark = cacheV1.CutMark;

/** The marks of the cuts on the way down to an item, the highest first. */
export type Lineage = readonly Mark[];

export type Revalidation =
  | { readonly kind: 'unchanged' }
  | { readonly kind: 'redelegated'; readonly reason: 'no-common-ns' | 'no-common-ds' | 'moved' }
  | { readonly kind: 'revoked' };

const UNCHANGED: Revalidation = { kind: 'unchanged' };

export interface Referral {
  readonly zone: Name;
  readonly parent: Name;
  /** Whatever identifies each server: its name, or its address. */
  readonly servers: readonly Uint8Array[];
  /** Whatever identifies each delegated signer. */
  readonly signers: readonly Uint8Array[];
}

export function markOf(
  { zone, parent, servers, signers }: Referral,
  checkedAt: number,
  revalidateAt: number,
): Mark {
  return {
    zone: zone.key,
    parentLabels: parent.labelCount,
    servers: servers.map(fingerprint),
    signers: signers.map(fingerprint),
    revoked: false,
    checkedAt,
    revalidateAt,
    changedAt: 0,
  };
}

/** The mark of a cut that the parent no longer has. */
export function revocationOf(held: Mark, checkedAt: number): Mark {
  return { ...held, revoked: true, checkedAt, revalidateAt: checkedAt, changedAt: checkedAt };
}

/** Does data cached under `held` survive the parent's new referral? */
export function compareMarks(held: Mark, fresh: Mark): Revalidation {
  if (fresh.revoked) return { kind: 'revoked' };
  if (held.revoked || held.parentLabels !== fresh.parentLabels)
    return { kind: 'redelegated', reason: 'moved' };
  if (!overlap(held.servers, fresh.servers)) return { kind: 'redelegated', reason: 'no-common-ns' };
  if (!overlap(held.signers, fresh.signers)) return { kind: 'redelegated', reason: 'no-common-ds' };
  return UNCHANGED;
}

/** Four octets do: a chance match keeps old data until its TTL ends, as if there were no revalidation. */
function fingerprint(item: Uint8Array): number {
  return fromOctetString(hash('sha256', item, 'binary')).readInt32LE();
}

/** Two empty sets agree. An empty and a full one do not: a zone that gains or loses its DS set has changed. */
function overlap(a: readonly number[], b: readonly number[]): boolean {
  if (a.length === 0 || b.length === 0) return a.length === b.length;
  if (a === b) return true;
  for (const each of a) if (b.includes(each)) return true;
  return false;
}
