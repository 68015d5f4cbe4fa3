/** From what each server said of CSYNC to a verdict on NS and glue (RFC 7477 §3, RFC 9975 §3.2). */

import { scannerV1 } from '@zonecut/contracts';
import { typeName } from '@zonecut/wire';
import { glueOf, ownHosts, sameSet } from '../parent/delegation.ts';
import { nameProposal, parseSigners, rule, type Case, type Ruling } from './case.ts';
import { brokenChain, unsharedKey, type Signing } from './continuity.ts';
import { CsyncFlag, csyncStatusQuo, meetsMinimum } from './csync-request.ts';
import { synchronised, unusable, type CsyncAnswer, type CsyncData } from './csync-request.ts';
import { consensus, disbelief, dissent, hear, statusQuo, unheard, waiting } from './hearing.ts';
import type { Answered, Hearing, Testimony } from './hearing.ts';
import { csyncReplay, earliest, latest } from './replay.ts';
import { without } from './sets.ts';
import { listOf, sentence } from './wording.ts';

/** RFC 1123 §2.1. */
const HOST_NAME = /^([a-z\d]([a-z\d-]*[a-z\d])?\.)+$/;

/** A change that the current servers agree on. It is yet to be tried on the servers that it names. */
export interface CsyncChange {
  readonly after: scannerV1.Delegation;
  readonly hearing: Hearing<CsyncAnswer>;
  readonly isImmediate: boolean;
  readonly freshness: scannerV1.Freshness;
}

export interface Trial {
  /** From each address of the delegation as it would be, validated against the current DS set. */
  readonly testimonies: readonly Testimony<Signing>[];
  /** The decision of the same scan, which may bring another DS set. */
  readonly cds: scannerV1.Decision;
  /** The proposal that the operator has approved. */
  readonly approved: string;
}

export function reviewCsync(
  testimonies: readonly Testimony<CsyncAnswer>[],
  subject: Case,
): Ruling | CsyncChange {
  const hearing = hear(testimonies, subject);
  const outcome = weigh(hearing, subject);
  if ('after' in outcome || outcome.decision.verdict === scannerV1.Verdict.UNCHANGED) return outcome;
  return { ...outcome, silences: hearing.silences };
}

export function decideCsync(change: CsyncChange, trial: Trial, subject: Case): Ruling {
  return { ...conclude(change, trial, subject), silences: change.hearing.silences };
}

function weigh(hearing: Hearing<CsyncAnswer>, subject: Case): Ruling | CsyncChange {
  const { answered } = hearing;
  const sources = answered.flatMap(({ said, ...each }) => (said.data ? { ...each, said: said.data } : []));
  const abort = dissent(answered, describeRecord, recordTerms) ?? dataDissent(sources) ?? disbelief(hearing);
  if (abort) return abort;
  if (answered.length === 0) return unheard(hearing);

  for (const { server, said } of answered) {
    const fault = unusable(said.records);
    if (fault !== undefined)
      return rule('REJECTED', `The CSYNC record on ${server} cannot be used: ${fault}.`);
  }
  const finding = answered.map(({ said }) => csyncStatusQuo(said, subject)).find(Boolean);
  if (finding !== undefined) return statusQuo(finding, hearing);
  const data = sources[0]?.said;
  if (!data) {
    const cause = subject.trust.kind === 'unsupported' ? subject.trust.cause : 'the parent has no DS record';
    return rule('REJECTED', `A CSYNC record counts only if DNSSEC proves it genuine, and ${cause}.`);
  }

  const edited = sources.find(({ said }) => said.serial !== said.finalSerial);
  if (edited)
    return {
      ...rule('PENDING', `The zone changed on ${edited.server} while it was being read.`),
      retry: true,
    };
  const after = synchronised(data, subject);
  const freshness = freshnessOf(sources.map(({ said }) => said));
  const objection =
    belowMinimum(data) ?? unreachable(after) ?? csyncReplay(freshness, subject.recollection.csyncApplied);
  if (objection !== undefined) return rule('REJECTED', objection);
  const isImmediate = (data.record.flags & CsyncFlag.IMMEDIATE) !== 0;
  return waiting(hearing, { ns: after.ns, glue: after.glue }) ?? { after, hearing, isImmediate, freshness };
}

/** The serial and `soaminimum` may differ between providers. */
function recordTerms({ records }: CsyncAnswer): unknown {
  return records.length === 1
    ? records.map(({ flags, types }) => [flags & CsyncFlag.IMMEDIATE, types])
    : records.length;
}

function describeRecord({ records: [record, another] }: CsyncAnswer): string {
  if (!record || another) return `has ${record ? 'more than one' : 'no'} CSYNC record`;
  const types = listOf(record.types.map((type) => typeName(type))) || 'nothing';
  return `asks to copy ${types} ${record.flags & CsyncFlag.IMMEDIATE ? 'at once' : 'after approval'}`;
}

function dataDissent(sources: readonly Answered<CsyncData>[]): Ruling | undefined {
  const readiness = (data: CsyncData): string =>
    meetsMinimum(data)
      ? 'permits the update'
      : `has SOA serial ${data.serial}, below the minimum of ${data.record.serial} in its CSYNC record`;
  return (
    dissent(sources, readiness, meetsMinimum) ??
    dissent(
      sources,
      ({ ns }) => (ns.length > 0 ? `has NS ${listOf(ns)}` : 'has no NS record'),
      ({ ns }) => ns,
    ) ??
    dissent(
      sources,
      ({ addresses }) =>
        `gives ${listOf(addresses.flatMap((each) => each.addresses)) || 'no address'} as glue`,
      ({ addresses }) => addresses,
    )
  );
}

function freshnessOf(sources: readonly CsyncData[]): scannerV1.Freshness {
  // The serials of different providers cannot be compared, so a minimum is kept only if it is common to all.
  const minima = sources.map(({ record }) => (record.flags & CsyncFlag.SOA_MINIMUM ? record.serial : 0));
  return {
    inception: latest(sources.map(({ inception }) => inception)),
    soaSerial: latest(sources.map(({ serial }) => serial)),
    csyncSerial: new Set(minima).size === 1 ? latest(minima) : 0,
  };
}

function belowMinimum(data: CsyncData): string | undefined {
  if (meetsMinimum(data)) return undefined;
  return `The CSYNC record holds only from SOA serial ${data.record.serial} on, and the zone is at ${data.serial}.`;
}

/** RFC 7477 §3.2.1, §3.2.2. */
function unreachable(after: scannerV1.Delegation): string | undefined {
  if (after.ns.length === 0) return 'The child publishes no NS record, and a delegation needs one.';
  const odd = after.ns.find((host) => !HOST_NAME.test(host));
  if (odd !== undefined) return `The NS set holds ${odd}, which is not a host name.`;
  const bare = ownHosts(after).filter((host) => glueOf(after, host).length === 0);
  if (bare.length === 0) return undefined;
  return `The change would leave ${listOf(bare)} without glue, which a name server inside the child needs.`;
}

function conclude(change: CsyncChange, trial: Trial, subject: Case): Ruling {
  const { after, hearing, isImmediate } = change;
  const serving = trial.testimonies.filter((testimony) => testimony.kind === 'answered');
  const harm = harmOf(change, trial, serving, subject);
  if (harm !== undefined) {
    const reason = `The name servers that the child asks for could break the domain: ${harm}`;
    return { ...rule('REJECTED', sentence(reason)), retry: true };
  }

  // The next request will come from the new servers, so it is their serials that it must not fall behind.
  const soaSerial = earliest(serving.map(({ said }) => said.serial));
  const isSameCount = soaSerial === change.freshness.soaSerial;
  const csyncSerial = isSameCount ? change.freshness.csyncSerial : 0;
  const { ns, glue } = after;
  const proposal = nameProposal(subject.delegation, [ns, glue]);
  const details = { ns, glue, proposal, freshness: { ...change.freshness, soaSerial, csyncSerial } };
  const summary = sentence(`The child asks to ${describeChange(subject.delegation, after)}`);
  if (isImmediate || trial.approved === proposal)
    return rule('UPDATE', `${summary} ${consensus(hearing)}`, details);
  const reason = `${summary} Its CSYNC record does not have the immediate flag, so the change waits for approval.`;
  return rule('PENDING', reason, { ...details, needsApproval: true });
}

function harmOf(
  { hearing }: CsyncChange,
  { testimonies, cds }: Trial,
  serving: readonly Answered<Signing>[],
  subject: Case,
): string | undefined {
  // Keeping a server that has long been dead makes nothing worse.
  const dead = hearing.givenUp.map(({ server }) => server);
  const failed = testimonies
    .filter((testimony) => testimony.kind !== 'answered')
    .find(({ kind, server }) => kind === 'invalid' || !dead.includes(server));
  if (failed) {
    const failure =
      failed.kind === 'silent' ? 'does not serve the zone' : 'gives answers that cannot be accepted';
    return `${failed.server} ${failure} (${failed.problem})`;
  }
  if (serving.length === 0) return 'none of them serves the zone';
  const nextDs = cds.verdict === scannerV1.Verdict.UPDATE ? parseSigners(cds.ds) : [];
  const broken = brokenChain(nextDs, serving, subject);
  return broken === undefined ? unsharedKey(serving) : `under the new DS set, ${broken}`;
}

function describeChange(before: scannerV1.Delegation, after: scannerV1.Delegation): string {
  const moved = after.ns.filter(
    (host) => before.ns.includes(host) && !sameSet(glueOf(before, host), glueOf(after, host)),
  );
  const steps = [
    { verb: 'add', hosts: without(after.ns, before.ns) },
    { verb: 'remove', hosts: without(before.ns, after.ns) },
    { verb: 'change the glue of', hosts: moved },
  ];
  return listOf(
    steps.filter(({ hosts }) => hosts.length > 0).map(({ verb, hosts }) => `${verb} ${listOf(hosts)}`),
  );
}
