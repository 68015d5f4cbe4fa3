/** Whether what a server said is secure, insecure or bogus (RFC 4035 §4.3). */

import { bogus, claimedSigners, holderOf, verifyKeySet, type Bogus } from '@zonecut/dnssec';
import { Ede, isDelegType, RRType, type Name } from '@zonecut/wire';
import { signalsDeleg } from '../deleg/referral-check.ts';
import { scrutinise } from '../delegation-only/enforce.ts';
import { describeZone, type InsecureZone } from '../delegation.ts';
import { StepKind } from '../explain/trace.ts';
import { failure, type Failure } from '../failure.ts';
import {
  amended,
  describeFinding,
  describeQuestion,
  describeSecurity,
  expiringBy,
  isRedirection,
  Security,
  type Finding,
  type Question,
} from '../finding.ts';
import { soaOwner } from '../recursion/reply.ts';
import type { Resolution } from '../resolution.ts';
import { isTentative } from '../revalidation/pending.ts';
import type { Keys } from './chain-of-trust.ts';
import { authenticateDenial, authenticateRecords, withinSignature, type Authenticated } from './proofs.ts';

/** This reply is bogus, but another server's may not be. A plain `Failure` lies higher up the chain. */
export interface Rejection {
  readonly kind: 'rejection';
  readonly failure: Failure;
}

/** Validates a finding. After a rejection, another server is asked. */
export type Check = (finding: Finding) => Promise<Finding | Rejection | Failure>;

export function checkIf(
  validate: boolean,
  resolution: Resolution,
  zone: Name,
  question: Question,
): Check | undefined {
  return validate ? (finding) => validateFinding(resolution, zone, question, finding) : undefined;
}

type Verdict = Finding | Bogus | Failure;

/** `zone` is the one whose server was asked. The data may lie in a zone below it on the same server. */
export async function validateFinding(
  resolution: Resolution,
  zone: Name,
  question: Question,
  finding: Finding,
): Promise<Finding | Rejection | Failure> {
  const step = resolution.trace?.begin(StepKind.VALIDATION, `validate ${describeQuestion(question)}`);
  const verdict = await judge(resolution, zone, question, finding);
  if (verdict.kind !== 'bogus' && verdict.kind !== 'failure') {
    step?.end(describeSecurity(verdict.security) + (verdict.remark ? ` (${verdict.remark.text})` : ''));
    return verdict;
  }
  step?.fail(verdict.text);
  if (verdict.kind === 'failure') return verdict;
  const place = question.name.equals(zone) ? '' : ` in ${describeZone(zone)}`;
  const text = `${describeQuestion(question)}${place} from ${finding.origin?.server ?? 'a referral'}: ${verdict.text}`;
  return { kind: 'rejection', failure: failure('bogus', verdict.code, text) };
}

function judge(
  resolution: Resolution,
  zone: Name,
  question: Question,
  finding: Finding,
): Verdict | Promise<Verdict> {
  const anchor = resolution.shared.anchors.covering(holderOf(question.name, question.type))?.zone;
  if (!anchor) return amended(finding, { security: Security.INSECURE });

  // The zone that holds the data begins somewhere on the way from `top` down to `bottom`.
  const top = zone.isBelow(anchor) ? zone : anchor;
  const isDname = finding.kind === 'records' && isRedirection(finding, question.name);
  const bottom = isDname ? finding.records.name : holderOf(question.name, question.type);
  if (!bottom.isAtOrBelow(anchor))
    return bogus(Ede.DNSSEC_BOGUS, `a DNAME hides the trust anchor at ${anchor.toString()}`);

  const signer = signerOf(finding, top, bottom);
  const asksForOwnKeys = question.type === RRType.DNSKEY && question.name.equals(signer ?? top);
  if (asksForOwnKeys) return judgeKeySet(resolution, question.name, finding);
  const trust = resolution.chain.keysAtHand(signer ?? top);
  if (trust?.kind === 'insecure') return asInsecure(finding, trust);
  return signer
    ? judgeSigned(resolution, signer, trust, question, finding)
    : judgeUnsigned(resolution, top, bottom, question, finding);
}

/** Signatures by any zone off the way from `top` to `bottom` count for nothing (RFC 4035 §5.3.1). */
function signerOf(finding: Finding, top: Name, bottom: Name): Name | undefined {
  let first: Name | undefined;
  for (const rrset of finding.records ? [finding.records] : finding.authority) {
    for (const signer of claimedSigners(rrset)) {
      if (!signer.isAtOrBelow(top) || !bottom.isAtOrBelow(signer)) continue;
      if (signer.equals(top)) return signer;
      first ??= signer;
    }
  }
  return first;
}

/** A zone's own keys answer to the parent's DS set, not to themselves. */
async function judgeKeySet(resolution: Resolution, zone: Name, finding: Finding): Promise<Verdict> {
  const keys =
    finding.kind === 'records' && finding.records.type === RRType.DNSKEY ? finding.records : undefined;
  if (keys) await resolution.shared.anchors.observe(keys, resolution.validation);
  const cut = await resolution.chain.cutAt(zone);
  if (cut.kind === 'failure') return cut;
  if (cut.kind === 'insecure') return asInsecure(finding, cut);
  if (cut.kind === 'no-cut') return notAZone(zone);
  if (!keys) return bogus(Ede.DNSKEY_MISSING, `${describeFinding(finding)}, but the zone should be signed`);
  const { validation } = resolution;
  const verified = await verifyKeySet(keys, cut.signers, validation);
  return verified.kind === 'bogus'
    ? verified
    : withinSignature(amended(finding, { authority: [] }), verified, validation.now);
}

async function judgeSigned(
  resolution: Resolution,
  signer: Name,
  atHand: Keys | undefined,
  question: Question,
  finding: Finding,
): Promise<Verdict> {
  const trust = atHand ?? (await resolution.chain.keysOf(signer));
  if (trust.kind === 'failure') return trust;
  if (trust.kind === 'insecure') return asInsecure(finding, trust);
  if (trust.kind === 'no-cut') return notAZone(signer);
  const result = await (finding.kind === 'records'
    ? authenticateRecords(finding, trust, resolution.validation)
    : authenticateDenial(finding, question, trust, resolution.validation));
  if (result.kind === 'bogus') return result;
  const breach = scrutinise(resolution, trust, question, result);
  if (breach) return breach;
  keepForDeduction(resolution, signer, result);
  return result.finding;
}

/** Unsigned data needs an insecure cut above it, which may be hidden on the server that was asked. */
async function judgeUnsigned(
  resolution: Resolution,
  top: Name,
  bottom: Name,
  question: Question,
  finding: Finding,
): Promise<Verdict> {
  const apex = soaOwner(finding);
  const lowest = apex?.isAtOrBelow(top) && bottom.isAtOrBelow(apex) ? apex : bottom;
  const own = await resolution.chain.keysOf(top);
  if (own.kind === 'failure') return own;
  if (own.kind === 'insecure') return asInsecure(finding, own);
  if (own.kind === 'no-cut') return notAZone(top);
  // A parent that does not know DELEG refers the question, and has promised no proof.
  if (isDelegType(question.type) && finding.kind === 'nodata' && !signalsDeleg(own))
    return amended(finding, { security: Security.INSECURE });

  for (let depth = top.labelCount + 1; depth <= lowest.labelCount; depth++) {
    const cut = await resolution.chain.cutAt(lowest.suffix(depth));
    if (cut.kind === 'insecure') return asInsecure(finding, cut);
    if (cut.kind === 'failure' && cut.cause !== 'bogus') return cut;
    if (cut.kind === 'failure' || (cut.kind === 'no-cut' && !cut.exists)) break;
  }
  return finding.kind === 'records' || finding.authority.length > 0
    ? bogus(Ede.RRSIGS_MISSING, 'no signature, but the zone is signed')
    : bogus(Ede.NSEC_MISSING, 'no proof of the denial, but the zone is signed');
}

/** Ranges, and the wildcards that they may prove to apply, answer for other names too (RFC 8198). */
function keepForDeduction(resolution: Resolution, zone: Name, { finding, wildcard }: Authenticated): void {
  const { memory, config, clock } = resolution.shared;
  const isWorthKeeping = finding.kind === 'records' ? wildcard : soaOwner(finding);
  if (
    !config.iterator.aggressiveNsec ||
    finding.security !== Security.SECURE ||
    !isWorthKeeping ||
    finding.tailoring ||
    isTentative(resolution, zone)
  )
    return;
  memory.keepRanges(zone, expiringBy(finding, clock.now() + config.cache.maxNegativeTtl * 1000));
  if (finding.kind !== 'records' || !wildcard) return;
  const records = { ...finding.records, name: wildcard };
  memory.keepFinding(records, { ...finding, records, authority: [] });
}

function asInsecure(finding: Finding, { remark }: InsecureZone): Finding {
  return amended(finding, { security: Security.INSECURE, remark });
}

function notAZone(name: Name): Bogus {
  return bogus(Ede.DNSSEC_BOGUS, `its signed parent says that ${name.toString()} is not a zone`);
}
