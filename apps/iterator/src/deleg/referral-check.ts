/** Whether a referral's DELEG set is signed, and has not been stripped (draft-ietf-dnsop-delext §6.2). */

import type { RRset } from '@zonecut/contracts';
import {
  bogus,
  chainOf,
  claimedSigners,
  KeyFlag,
  verifyRRset,
  type Bogus,
  type ChainOfReply,
} from '@zonecut/dnssec';
import { Ede, RRType, typeName, type Name } from '@zonecut/wire';
import type { Delegation, SecureZone } from '../delegation.ts';
import { failure, type Failure } from '../failure.ts';
import type { Resolution } from '../resolution.ts';
import { linksBy, verifyLinks } from '../validation/proofs.ts';
import type { Rejection } from '../validation/validator.ts';
import { DELEG_TYPES } from './records.ts';

/** Only referrals between the anchor and the name are part of its chain of trust. */
export function needsReferralCheck({ shared }: Resolution, delegation: Delegation, name: Name): boolean {
  if (!shared.config.iterator.deleg || delegation.isChecked || delegation.zone.isRoot) return false;
  const anchor = shared.anchors.covering(name);
  return anchor !== undefined && delegation.parent.isAtOrBelow(anchor.zone);
}

/** The zone promises to prove, in each referral, whether there is a DELEG set. */
export function signalsDeleg({ keys }: SecureZone): boolean {
  return keys.some(({ flags }) => (flags & KeyFlag.ADT) !== 0);
}

export async function checkReferral(
  resolution: Resolution,
  delegation: Delegation,
  server: string,
): Promise<Delegation | Rejection | Failure> {
  const claimed = await resolution.chain.keysOf(delegatingZone(delegation));
  const trust = claimed.kind === 'no-cut' ? await resolution.chain.keysOf(delegation.parent) : claimed;
  if (trust.kind === 'failure') return trust;
  const fault = trust.kind === 'secure' ? await faultIn(resolution, delegation, trust) : undefined;
  if (!fault || (await isBelowInsecureCut(resolution, delegation))) return { ...delegation, isChecked: true };
  const text = `referral to ${delegation.zone.toString()} from ${server}: ${fault.text}`;
  return { kind: 'rejection', failure: failure('bogus', fault.code, text) };
}

/** The zone that was asked, or one below it on the same server. */
function delegatingZone({ zone, parent, evidence, deleg }: Delegation): Name {
  const signers = [...(deleg ? [deleg] : []), ...evidence].flatMap(claimedSigners);
  return signers.find((signer) => signer.isAtOrBelow(parent) && zone.isBelow(signer)) ?? parent;
}

/** An unsigned zone on the same server may be what really gave the referral. */
async function isBelowInsecureCut({ chain }: Resolution, { zone, parent }: Delegation): Promise<boolean> {
  for (let depth = parent.labelCount + 1; depth < zone.labelCount; depth++) {
    const { kind } = await chain.cutAt(zone.suffix(depth));
    if (kind === 'insecure' || kind === 'failure') return kind === 'insecure';
  }
  return false;
}

async function faultIn(
  resolution: Resolution,
  { zone, deleg, evidence }: Delegation,
  parent: SecureZone,
): Promise<Bogus | undefined> {
  const { validation } = resolution;
  if (deleg) {
    const verified = await verifyRRset(deleg, parent.zone, parent.keys, validation);
    if (verified.kind === 'bogus') return bogus(verified.code, `DELEG: ${verified.text}`);
    if (verified.wildcard) return bogus(Ede.DNSSEC_BOGUS, 'DELEG is expanded from a wildcard');
  }
  if (!signalsDeleg(parent)) return undefined;

  const listing = typesAtCut(zone, chainOf(parent.zone, linksBy(parent.zone, evidence), validation.work));
  if (!listing) {
    // The SVCB form brings a proof only when it is absent (draft-dnsop-deleg-00 §3.2.1).
    if (deleg?.type === RRType.DELEG_SVCB) return undefined;
    return bogus(
      Ede.NSEC_MISSING,
      `${parent.zone.toString()} promises proof of whether there is a DELEG set, and it is missing`,
    );
  }
  const promised = DELEG_TYPES.find((type) => listing.types.includes(type));
  if (promised !== undefined && promised !== deleg?.type)
    return bogus(Ede.DNSSEC_BOGUS, `its ${typeName(promised)} set has been stripped`);
  const verified = await verifyLinks(listing.proof, parent, validation);
  return Array.isArray(verified) ? undefined : verified;
}

/** A cut in an opt-out span has no signed types at all (§6.4). */
function typesAtCut(
  zone: Name,
  found: ChainOfReply<RRset>,
): { types: readonly number[]; proof: readonly RRset[] } | undefined {
  if (found.kind !== 'chain')
    return found.kind === 'too-costly' ? { types: [], proof: found.proof } : undefined;
  const exact = found.chain.probe(zone);
  if (exact?.kind === 'present') return exact;
  const enclosed = found.chain.enclose(zone);
  return enclosed?.optOut ? { types: [], proof: enclosed.proof } : undefined;
}
