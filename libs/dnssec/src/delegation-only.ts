/** What a zone with the DELEGATION_ONLY flag may sign (draft-pwouters-powerbind-01 and its successor). */

import { RRType, type Name } from '@zonecut/wire';
import { describesKey, type DelegationSigner } from './delegation-signer.ts';
import type { ZoneKey } from './key.ts';
import { holderOf, isParentSide } from './zone-cut.ts';

interface Owned {
  readonly name: Name;
  readonly type: number;
}

/** Only keys that a DS record or trust anchor points to count, and one of them is enough (§8). */
export function isFlagged(
  zone: Name,
  keys: readonly ZoneKey[],
  signers: readonly DelegationSigner[],
  flag: number,
): boolean {
  return keys.some(
    (key) => (key.flags & flag) !== 0 && signers.some((signer) => describesKey(signer, zone, key)),
  );
}

/**
 * Why a delegation-only zone may not sign the RRset, as a phrase about it; undefined if it may. For data that
 * was expanded from a wildcard, `name` is the wildcard's. `oneLabel` forbids cuts below empty non-terminals (§4).
 */
export function breachBy(zone: Name, { name, type }: Owned, { oneLabel = false } = {}): string | undefined {
  if (type === RRType.DNAME && name.equals(zone)) return 'redirects every name below the apex';
  if (isDenialType(type) || isUnderscored(name, zone)) return undefined;
  if (name.isWildcard) return 'is a wildcard';
  if (!isParentSide(type)) return 'is neither at the apex nor a delegation';
  return oneLabel && name.labelCount > zone.labelCount + 1 ? 'delegates more than one label down' : undefined;
}

/** Whether an RRset that an ancestor of `flagged` has signed belongs to that zone, or to one below it. */
export function skips(flagged: Name, { name, type }: Owned): boolean {
  return !isDenialType(type) && holderOf(name, type).isAtOrBelow(flagged);
}

function isDenialType(type: number): boolean {
  return type === RRType.NSEC || type === RRType.NSEC3;
}

/** The apex itself has no label that could fail the test. */
function isUnderscored(name: Name, zone: Name): boolean {
  for (let owner = name; owner.isBelow(zone); owner = owner.parent()) {
    if (!owner.firstLabel.startsWith('_')) return false;
  }
  return true;
}
