/**
 * A mark says what a parent's referral held, and when the parent must be asked again
 * (draft-ietf-dnsop-ns-revalidation, "Delegation Revalidation").
 *
 * Every cached item carries the marks of the cuts above it. Whether it has survived a later referral then
 * follows from the two alone, in any process and whatever events that process has missed.
 */

import type { cacheV1 } from '@zonecut/contracts';
import type { Name } from '@zonecut/wire';
import { hash } from 'node:crypto';

/** A chance match keeps old data until its TTL ends, as if there were no revalidation. */
const FINGERPRINT_OCTETS = 4;

export type Mark = cacheV1.CutMark;

/** The marks of the cuts on the way down to an item, the highest first. */
export type Lineage = readonly Mark[];

export type Revalidation =
  | { readonly kind: 'unchanged' }
  | { readonly kind: 'redelegated'; readonly reason: 'no-common-ns' | 'no-common-ds' | 'moved' }
  | { readonly kind: 'revoked' };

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
    zone: new Uint8Array(zone.canonical().toBytes()),
    parentLabels: parent.labelCount,
    servers: fingerprints(servers),
    signers: fingerprints(signers),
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

/** A decoded mark aliases the message that it came in, and so starts no buffer. A copy lets that go. */
export function detachedMark(mark: Mark): Mark {
  if (mark.zone.byteOffset === 0) return mark;
  const copy = (bytes: Uint8Array): Uint8Array => new Uint8Array(bytes);
  return { ...mark, zone: copy(mark.zone), servers: copy(mark.servers), signers: copy(mark.signers) };
}

/** Does data cached under `held` survive the parent's new referral? */
export function compareMarks(held: Mark, fresh: Mark): Revalidation {
  if (fresh.revoked) return { kind: 'revoked' };
  if (held.revoked || held.parentLabels !== fresh.parentLabels)
    return { kind: 'redelegated', reason: 'moved' };
  if (!overlap(held.servers, fresh.servers)) return { kind: 'redelegated', reason: 'no-common-ns' };
  if (!overlap(held.signers, fresh.signers)) return { kind: 'redelegated', reason: 'no-common-ds' };
  return { kind: 'unchanged' };
}

function fingerprints(items: readonly Uint8Array[]): Uint8Array {
  const packed = new Uint8Array(items.length * FINGERPRINT_OCTETS);
  for (const [index, item] of items.entries()) {
    packed.set(hash('sha256', item, 'buffer').subarray(0, FINGERPRINT_OCTETS), index * FINGERPRINT_OCTETS);
  }
  return packed;
}

/** Two empty sets agree. An empty and a full one do not: a zone that gains or loses its DS set has changed. */
function overlap(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length === 0 || b.length === 0) return a.length === b.length;
  for (let i = 0; i + FINGERPRINT_OCTETS <= a.length; i += FINGERPRINT_OCTETS) {
    for (let j = 0; j + FINGERPRINT_OCTETS <= b.length; j += FINGERPRINT_OCTETS) {
      if (a[i] === b[j] && a[i + 1] === b[j + 1] && a[i + 2] === b[j + 2] && a[i + 3] === b[j + 3])
        return true;
    }
  }
  return false;
}
