/** What a parent's answer means for the cuts that we hold below it (ns-revalidation, "Delegation Revalidation"). */

import type { RRset } from '@zonecut/contracts';
import { MAX_DS_RECORDS } from '@zonecut/dnssec';
import { markOf, revocationOf, type Mark } from '@zonecut/revalidation';
import { Ede, Name, RRType } from '@zonecut/wire';
import { serverIdentities } from '../deleg/records.ts';
import { describeZone, type Delegation } from '../delegation.ts';
import type { Random } from '../environment.ts';
import { StepKind } from '../explain/trace.ts';
import { failure, type Failure } from '../failure.ts';
import { detached } from '../memory/working-set.ts';
import type { Statement } from '../recursion/reply.ts';
import type { Resolution } from '../resolution.ts';

/** A zone with a tiny TTL must not make us ask its parent for every query. */
export const REVALIDATION_FLOOR_MS = 5000;

/** Up to this share of the TTL is dropped at random, so that a forger cannot time the query to the parent. */
const JITTER_PERCENT = 10;

/** With these a DS record begins (RFC 4034 §5.1). */
const KEY_TAG_AND_ALGORITHM_OCTETS = 3;

/** When to go back to the parent, given the instant at which the shortest of the TTLs ends. */
export function revalidationTime(checkedAt: number, expiresAt: number, random: Random): number {
  const share = 1 - random(JITTER_PERCENT * 100) / 10_000;
  return checkedAt + Math.max(REVALIDATION_FLOOR_MS, (expiresAt - checkedAt) * share);
}

/** A referral brings one DS set at most. */
function dsIn(evidence: readonly RRset[]): RRset | undefined {
  return evidence.find(({ type }) => type === RRType.DS);
}

/** The end of the parent's NS or DELEG TTL, or of the DS TTL if that is sooner. */
export function parentExpiry({ expiresAt, evidence }: Delegation): number {
  return Math.min(expiresAt, dsIn(evidence)?.expiresAt ?? Infinity);
}

/**
 * Marks and keeps a fresh referral. `confirms` says that it has made an overdue cut valid again, and with it
 * all that is cached below.
 */
export function crossCut(
  resolution: Resolution,
  referral: Delegation,
): { delegation: Delegation; confirms: boolean } {
  const { memory, config, clock, random } = resolution.shared;
  if (config.iterator.revalidation === 'off') {
    memory.keepDelegation(referral);
    return { delegation: referral, confirms: false };
  }
  const { zone, parent, servers, deleg, evidence } = referral;
  const now = clock.now();
  const held = memory.working.ledger.at(zone);
  const identities = {
    zone,
    parent,
    servers: deleg ? serverIdentities(deleg) : servers.map(({ name }) => name.canonical().toBytes()),
    signers: dsIn(evidence)?.rdatas.slice(0, MAX_DS_RECORDS).map(signerIdentity) ?? [],
  };
  // Until the child has given its own NS TTL, the shortest possible one is assumed. DELEG has no child side.
  const revalidateAt = revalidationTime(now, deleg ? parentExpiry(referral) : now, random);
  const mark = markOf(identities, now, revalidateAt);
  const change = memory.keepMark(mark);
  if (change) {
    const outcome =
      change.kind === 'redelegated' ? `changed (${change.reason}); its cache is purged` : 'unchanged';
    resolution.trace?.begin(StepKind.VALIDATION, `revalidate ${zone.toString()}`).end(outcome);
  }
  const delegation = detached(referral, referral.lineage.concat([mark]));
  memory.keepDelegation(delegation);
  return {
    delegation,
    confirms: change?.kind === 'unchanged' && held !== undefined && held.revalidateAt <= now,
  };
}

/**
 * `parent` has answered for `name`, or referred to a cut. Any other cut of its own on the way there has gone.
 * Fails if only a denial from a lame server says so: that is an outage, and no revocation.
 */
export function noteVanishedCuts(
  resolution: Resolution,
  parent: Name,
  name: Name,
  reply: Delegation | Statement,
): Failure | undefined {
  const { memory, clock } = resolution.shared;
  const cut = reply.kind === 'delegation' ? reply.zone : undefined;
  const hasVanished = (mark: Mark): boolean =>
    !mark.revoked && mark.parentLabels === parent.labelCount && cut?.key !== mark.zone;
  const vanished = memory.working.ledger.above(name, parent.labelCount).filter(hasVanished);
  if (vanished.length === 0) return undefined;
  if (reply.kind === 'statement' && reply.doubt) {
    if (reply.finding.kind === 'records') return undefined;
    const text = `the server for ${describeZone(parent)} ${reply.doubt}`;
    return failure('unanswered', Ede.NO_REACHABLE_AUTHORITY, text);
  }
  for (const mark of vanished) {
    memory.keepMark(revocationOf(mark, clock.now()));
    const subject = `revalidate ${Name.fromWire(mark.zone).toString()}`;
    resolution.trace
      ?.begin(StepKind.VALIDATION, subject)
      .end('no longer delegated here; its cache is purged');
  }
  return undefined;
}

/** A key stays the same signer when the parent changes its digest type. */
function signerIdentity(rdata: Uint8Array): Uint8Array {
  return rdata.subarray(0, KEY_TAG_AND_ALGORITHM_OCTETS);
}
