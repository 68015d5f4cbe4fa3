/** From what each server said of CDS and CDNSKEY to a verdict on the DS set (RFC 7344 §4.1, RFC 9975 §3.1). */

import { scannerV1 } from '@zonecut/contracts';
import { formatDs, sameSet } from '../parent/delegation.ts';
import { admit, type Signal } from './bootstrap.ts';
import { nameProposal, parseSigners, rule, type Case, type Ruling } from './case.ts';
import { describeRequest, readRequest, type Request } from './cds-request.ts';
import { brokenChain, unsharedKey, type Signing } from './continuity.ts';
import { keysBehind, makeDsSet, type KeyMaterial } from './ds-set.ts';
import { consensus, disbelief, dissent, hear, statusQuo, unheard, waiting } from './hearing.ts';
import type { Answered, Hearing, Testimony } from './hearing.ts';
import { cdsReplay, earliest, latest } from './replay.ts';
import { setOf, without } from './sets.ts';
import { instant, keysOf, listOf, sentence } from './wording.ts';

export type CdsAnswer = KeyMaterial & {
  /** Absent where the server confirms the status quo, as no more is then asked of it. */
  readonly backing?: Backing;
};

export interface Backing {
  readonly signing: Signing;
  /** Whether a key in the parent's DS set signed each of the two sets that is published. */
  readonly signedByEntryKey: boolean;
  /** Of the newer of their signatures. */
  readonly inception: number;
}

/** A request that all responses agree on, and that differs from what the parent publishes. */
interface Change {
  readonly hearing: Hearing<CdsAnswer>;
  readonly backers: readonly Answered<Backing>[];
  /** Empty for a removal. */
  readonly ds: readonly string[];
  readonly keys: readonly string[];
}

/** Why this one answer shows that nothing is to be done, if it does (RFC 9975 §3). */
export function cdsStatusQuo(answer: KeyMaterial, subject: Case): string | undefined {
  const { delegation, policy, zone } = subject;
  const request = readRequest(answer, zone);
  if (request.kind === 'malformed' || request.kind === 'contradictory') return undefined;
  if (request.kind === 'delete')
    return delegation.ds.length === 0 ? 'The child asks for no DS set, and the parent has none.' : undefined;
  if (request.kind === 'none' && answer.cds.length === 0) {
    const types = { cds: 'CDS', cdnskey: 'CDNSKEY', either: 'CDS or CDNSKEY', both: 'CDS or CDNSKEY' };
    return `The child publishes no ${types[policy.accept]} record.`;
  }
  const made = request.kind === 'keys' ? makeDsSet(request.keys, [answer], subject) : undefined;
  const candidates = made?.kind === 'made' ? [made.ds] : [];
  if (policy.dsMode === 'copy' && answer.cds.length > 0) candidates.push(setOf(answer.cds.map(formatDs)));
  if (!candidates.some((ds) => sameSet(ds, delegation.ds))) return undefined;
  return `The parent already publishes the DS set that the child asks for, with ${keysOf(delegation.ds)}.`;
}

/** `signals` matter only where the parent has no DS set. */
export function decideCds(
  testimonies: readonly Testimony<CdsAnswer>[],
  signals: readonly Signal[],
  subject: Case,
): Ruling {
  const hearing = hear(testimonies, subject);
  const ruling = weigh(hearing, signals, subject);
  if (ruling.decision.verdict === scannerV1.Verdict.UNCHANGED) return ruling;
  return { ...ruling, silences: hearing.silences };
}

function weigh(hearing: Hearing<CdsAnswer>, signals: readonly Signal[], subject: Case): Ruling {
  const requests = hearing.answered.map((each) => ({ ...each, said: readRequest(each.said, subject.zone) }));
  const abort = faultIn(requests) ?? dissent(requests, describeRequest, (said) => said) ?? disbelief(hearing);
  if (abort) return abort;
  const request = requests[0]?.said;
  if (!request) return unheard(hearing);

  const answers = hearing.answered.map(({ said }) => said);
  const finding = answers.map((answer) => cdsStatusQuo(answer, subject)).find(Boolean);
  if (finding !== undefined) return statusQuo(finding, hearing);
  if (request.kind === 'none')
    return rule('REJECTED', 'None of the CDS records has a SHA-256 digest, and no other kind counts.');

  const wanted = request.kind === 'keys' ? request.keys : [];
  const made = makeDsSet(wanted, answers, subject);
  if (made.kind === 'impossible') return rule('REJECTED', made.reason);
  if (sameSet(made.ds, subject.delegation.ds))
    return statusQuo('The parent already publishes every DS record that all name servers ask for.', hearing);
  const backers = hearing.answered.map((each) => ({ ...each, said: backingOf(each.said) }));
  const change = { hearing, backers, ds: made.ds, keys: keysBehind(wanted, answers, subject.zone) };
  const objection = lackingType(change, subject) ?? unauthorised(change, subject) ?? harmful(change, subject);
  return objection === undefined ? accept(change, signals, subject) : rule('REJECTED', sentence(objection));
}

function backingOf({ backing }: CdsAnswer): Backing {
  if (!backing) throw new Error('a server that asks for a change was not asked how it signs');
  return backing;
}

function faultIn(requests: readonly Answered<Request>[]): Ruling | undefined {
  for (const { server, said } of requests) {
    if (said.kind === 'contradictory')
      return rule('INCONSISTENT', `The two record types do not match on ${server}: ${said.fault}.`);
    if (said.kind === 'malformed')
      return rule('REJECTED', `The request on ${server} is faulty: ${said.fault}.`);
  }
  return undefined;
}

function lackingType({ hearing }: Change, { policy }: Case): string | undefined {
  const lacking = hearing.answered.find(({ said }) => said.cds.length === 0 || said.cdnskey.length === 0);
  if (policy.accept !== 'both' || !lacking) return undefined;
  return `This parent needs both CDS and CDNSKEY records, and ${lacking.server} publishes only one kind`;
}

/** The signer rule. A first DS set is authenticated by other means. */
function unauthorised({ backers }: Change, { trust, delegation }: Case): string | undefined {
  if (trust.kind === 'unsupported')
    return `The request cannot be checked against the current DS set: ${trust.cause}`;
  const unsigned = backers.find(({ said }) => !said.signedByEntryKey);
  if (trust.kind === 'unsigned' || !unsigned) return undefined;
  return `The request on ${unsigned.server} is not signed by a key in the parent's DS set, which has ${keysOf(delegation.ds)}`;
}

/** The continuity rule. */
function harmful({ backers, ds }: Change, subject: Case): string | undefined {
  const signings = backers.map((each) => ({ ...each, said: each.said.signing }));
  const isFirst = subject.trust.kind === 'unsigned';
  const harm =
    brokenChain(parseSigners(ds), signings, subject) ?? (isFirst ? unsharedKey(signings) : undefined);
  return harm && `The DS set that the child asks for could break the domain: ${harm}`;
}

function accept(change: Change, signals: readonly Signal[], subject: Case): Ruling {
  const { hearing, backers, ds, keys } = change;
  const { delegation, recollection, policy, trust, now } = subject;
  const serials = backers.map(({ said }) => said.signing.serial);
  const inception = latest(backers.map(({ said }) => said.inception));
  const seen = { inception, soaSerial: latest(serials), csyncSerial: 0 };
  const replay = cdsReplay(seen, recollection.cdsApplied);
  if (replay !== undefined) return rule('REJECTED', replay);

  const admission = trust.kind === 'unsigned' ? admit(hearing, signals, subject) : undefined;
  if (admission?.kind === 'refused') return admission.ruling;
  const isDelayed = admission?.kind === 'after-delay';

  const proposal = nameProposal(delegation, ds);
  const since = recollection.heldProposal === proposal ? recollection.heldSince : now;
  const hold = {
    since,
    until: since + 1000 * Math.max(policy.holdDown, isDelayed ? policy.bootstrapDelay : 0),
  };
  // Providers count serials each in their own way, and the one with the highest may be gone by the next change.
  const details = { ds, keys, proposal, freshness: { ...seen, soaSerial: earliest(serials) } };
  const pending = waiting(hearing, details);
  if (pending) return { ...pending, hold };

  const summary = `The child asks to ${describeChange(delegation.ds, ds)}.`;
  if (now < hold.until) {
    const why = isDelayed ? 'Nobody vouches for the request, so it' : 'The request';
    return {
      ...rule('PENDING', `${summary} ${why} must stand until ${instant(hold.until)}.`, details),
      hold,
    };
  }
  const ground = isDelayed
    ? `The request has stood since ${instant(since)}.`
    : 'Its DNS operator vouches for it.';
  const reason = [summary, ...(admission ? [ground] : []), consensus(hearing)].join(' ');
  return { ...rule(ds.length === 0 ? 'DELETE' : 'UPDATE', reason, details), hold };
}

function describeChange(before: readonly string[], after: readonly string[]): string {
  if (after.length === 0) return 'remove its DS set, which turns DNSSEC off';
  if (before.length === 0) return `turn DNSSEC on with ${keysOf(after)}`;
  const [added, removed] = [without(after, before), without(before, after)];
  const steps = [
    ...(added.length > 0 ? [`add DS for ${keysOf(added)}`] : []),
    ...(removed.length > 0 ? [`remove DS for ${keysOf(removed)}`] : []),
  ];
  return listOf(steps);
}
