/** Holding a zone's signatures against its own promise, and against those of the zones below it. */

import { translogV1, type RRset } from '@zonecut/contracts';
import { bogus, breachBy, skips, type Bogus } from '@zonecut/dnssec';
import { Ede, RRType } from '@zonecut/wire';
import { describeZone, type SecureZone } from '../delegation.ts';
import { StepKind } from '../explain/trace.ts';
import type { Question } from '../finding.ts';
import type { Resolution } from '../resolution.ts';
import { provesDelegation, type Authenticated } from '../validation/proofs.ts';
import { withEvidence } from './evidence.ts';
import { questionMissingCuts } from './missing-cut.ts';
import type { Draft } from './outbox.ts';

const { Basis, EntryKind } = translogV1;

interface Breach {
  readonly text: string;
  /** What the log needs beside the signer's evidence. Absent if the signed RRset alone would not show the breach. */
  readonly charge?: Draft;
}

/** Takes all that a zone has verifiably signed. Logs what must be, and calls it bogus if that is enforced. */
export function scrutinise(
  resolution: Resolution,
  signer: SecureZone,
  question: Question,
  authenticated: Authenticated,
): Bogus | undefined {
  const { config, promises, watch } = resolution.shared;
  const { finding } = authenticated;
  if (question.type === RRType.DS) watch.noteDs(resolution, signer, question.name, finding);
  questionMissingCuts(resolution, signer.zone, question);
  if (config.iterator.delegationOnly === 'off') return undefined;
  promises.noteKeys(resolution, signer);
  if (question.type === RRType.DS) promises.noteDs(resolution, signer, question.name, finding);
  return checkPromises(resolution, signer, question, authenticated);
}

function checkPromises(
  resolution: Resolution,
  signer: SecureZone,
  question: Question,
  { finding, wildcard }: Authenticated,
): Bogus | undefined {
  const { config, outbox } = resolution.shared;
  const records = finding.kind === 'records' ? finding.records : undefined;
  if (!records && question.type !== RRType.DS) return undefined;

  // An unsigned delegation has no RRset of its own, so the DS set that it lacks stands for it.
  const answered = { name: question.name, type: records?.type ?? question.type };
  const signed: RRset | undefined = records && wildcard ? { ...records, name: wildcard } : records;
  const breach =
    violation(resolution, signer, signed ?? question) ??
    skip(resolution, signer, answered, signed ?? question);
  if (!breach || (!records && !provesDelegation(question.name, finding, resolution.budget))) return undefined;

  const { charge, text } = breach;
  if (signed && charge)
    withEvidence(resolution, signer, [signed], (evidence) => {
      // A skip is shown by both chains holding at one instant.
      const context = charge.context && { ...charge.context, observedAt: evidence.observedAt };
      outbox.post(signer.zone, { ...charge, evidence, context });
    });
  if (config.iterator.delegationOnly === 'enforce') return bogus(Ede.DNSSEC_BOGUS, text);
  resolution.trace?.begin(StepKind.VALIDATION, 'DELEGATION_ONLY').end(`${text}; only reported`);
  return undefined;
}

function violation(resolution: Resolution, signer: SecureZone, signed: Question): Breach | undefined {
  const oneLabel = resolution.shared.config.iterator.delegationOnlyOneLabel;
  const basis = basisFor(resolution, signer);
  const why = basis && breachBy(signer.zone, signed, { oneLabel });
  if (!why) return undefined;
  return {
    text: `signed by ${describeZone(signer.zone)}, which is delegation-only, but it ${why}`,
    charge: { kind: EntryKind.VIOLATION, basis, oneLabel },
  };
}

function basisFor({ shared }: Resolution, { zone, isFlagged }: SecureZone): translogV1.Basis | undefined {
  if (isFlagged) return Basis.FLAG;
  if (zone.isRoot && shared.config.iterator.delegationOnlyRoot) return Basis.ROOT;
  return shared.listedZones.has(zone.key) ? Basis.LISTED : undefined;
}

function skip(
  { shared }: Resolution,
  signer: SecureZone,
  answered: Question,
  signed: Question,
): Breach | undefined {
  const promise = shared.promises.between(signer.zone, answered.name, shared.clock.now());
  if (!promise || !skips(promise.zone, answered)) return undefined;
  return {
    text: `signed by ${describeZone(signer.zone)}, which may not skip the delegation-only zone ${promise.zone.toString()}`,
    charge: skips(promise.zone, signed) ? { kind: EntryKind.SKIP, context: promise.evidence } : undefined,
  };
}
