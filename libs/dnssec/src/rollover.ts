/**
 * The state machine of RFC 5011 §4. Every key is held as a DS record, however it was configured.
 * Valid and Missing are one state here, since both are trusted, and a revoked key is never forgotten.
 */

import { describesKey, signerFor, verifyKeySet, type DelegationSigner } from './delegation-signer.ts';
import { KeyFlag, ZoneKey } from './key.ts';
import { verifyRRset, type Verified } from './signature.ts';
import type { SignedRRset, Validation } from './verdict.ts';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

/** §2.4.1. */
const ADD_HOLD_DOWN_MS = 30 * DAY_MS;

/** §2.4.3 asks for five. A zone that lists hundreds should not make the state file grow with them. */
const MAX_TRACKED_KEYS = 16;

export interface PendingKey {
  readonly signer: DelegationSigner;
  readonly trustedFrom: number;
  /** The anchors that vouched for it when it first appeared. */
  readonly sponsors: readonly DelegationSigner[];
}

export interface TrustPoint {
  readonly trusted: readonly DelegationSigner[];
  readonly pending: readonly PendingKey[];
  readonly revoked: readonly DelegationSigner[];
}

export interface Observation {
  readonly point: TrustPoint;
  /** When to look again (§2.3). Undefined unless the key set was valid. */
  readonly refreshInMs: number | undefined;
}

/** The state of a trust point after it has been seen to publish this DNSKEY RRset. */
export async function observeKeySet(
  before: TrustPoint,
  dnskeys: SignedRRset,
  validation: Validation,
): Promise<Observation> {
  const keys = dnskeys.rdatas.map((rdata) => new ZoneKey(rdata));
  const point = await applyRevocations(before, dnskeys, keys, validation);

  const sponsors: DelegationSigner[] = [];
  let verified: Verified | undefined;
  for (const signer of point.trusted) {
    const verdict = await verifyKeySet(dnskeys, [signer], validation);
    if (verdict.kind === 'bogus') continue;
    sponsors.push(signer);
    verified = verdict;
  }
  if (!verified) return { point, refreshInMs: undefined };

  const { now, algorithms } = validation;
  const ttlMs = verified.originalTtl * 1000;
  const trusted = [...point.trusted];
  const pending: PendingKey[] = [];
  for (const key of keys.filter((each) => isCandidate(each, algorithms))) {
    const isThisKey = (signer: DelegationSigner): boolean => describesKey(signer, dnskeys.name, key);
    if (trusted.some(isThisKey) || point.revoked.some(isThisKey)) continue;
    if (trusted.length + pending.length >= MAX_TRACKED_KEYS) break;
    const held = point.pending.find(({ signer }) => isThisKey(signer)) ?? {
      signer: signerFor(dnskeys.name, key),
      trustedFrom: now + Math.max(ADD_HOLD_DOWN_MS, ttlMs),
      sponsors,
    };
    if (now >= held.trustedFrom) trusted.push(held.signer);
    else pending.push(held);
  }
  const refreshInMs = Math.max(HOUR_MS, Math.min(15 * DAY_MS, ttlMs / 2, (verified.validUntil - now) / 2));
  return { point: { trusted, pending, revoked: point.revoked }, refreshInMs };
}

function isCandidate(key: ZoneKey, algorithms: ReadonlySet<number>): boolean {
  return key.canSign && (key.flags & KeyFlag.SEP) !== 0 && algorithms.has(key.algorithm);
}

/** A key is revoked by its own signature, whether or not any other key vouches for the set (§2.1). */
async function applyRevocations(
  before: TrustPoint,
  dnskeys: SignedRRset,
  keys: readonly ZoneKey[],
  validation: Validation,
): Promise<TrustPoint> {
  let point = before;
  for (const key of keys.filter(({ isRevoked }) => isRevoked)) {
    const original = key.beforeRevocation();
    const isOther = (signer: DelegationSigner): boolean => !describesKey(signer, dnskeys.name, original);
    const tracked = [...point.trusted, ...point.pending.map(({ signer }) => signer)];
    if (tracked.every(isOther)) continue;
    if ((await verifyRRset(dnskeys, dnskeys.name, [key], validation)).kind === 'bogus') continue;
    point = {
      trusted: point.trusted.filter(isOther),
      // A new key starts its wait again once all who vouched for it are revoked (§2.2).
      pending: point.pending
        .map((held) => ({ ...held, sponsors: held.sponsors.filter(isOther) }))
        .filter(({ signer, sponsors }) => isOther(signer) && sponsors.length > 0),
      revoked: [...point.revoked, ...tracked.filter((signer) => !isOther(signer))],
    };
  }
  return point;
}
