/** When to try again, and when to stop waiting for a server (RFC 9975 §3). */

import { scannerV1 } from '@zonecut/contracts';
import type { Case, Policy, Ruling } from './case.ts';

/** A scan counts only if its retry was due, so that no flood of NOTIFY messages gets a server left out sooner. */
export function noteSilence(server: string, { recollection, policy, now }: Case): scannerV1.Silence {
  const known = recollection.silences.find((silence) => silence.server === server);
  if (!known) return { server, since: now, scans: 1 };
  if (isGivenUp(known, policy) || now < dueAt(known, policy)) return known;
  return { ...known, scans: known.scans + 1 };
}

export function isGivenUp({ scans }: scannerV1.Silence, { retries }: Policy): boolean {
  return scans > retries;
}

/** What the next scan must know, and when it should be. */
export function lookAhead(
  subject: Case,
  cds: Ruling,
  csync: Ruling,
): Pick<scannerV1.Report, 'recollection' | 'retryAt'> {
  const { recollection, policy, now } = subject;
  const both = [...(cds.silences ?? []), ...(csync.silences ?? [])];
  const silences = [...new Map(both.map((silence) => [silence.server, silence])).values()];
  const awaited = silences.filter((silence) => !isGivenUp(silence, policy));
  const isUnsettled = cds.retry === true || csync.retry === true;

  const times = awaited.map((silence) =>
    recollection.silences.includes(silence) ? dueAt(silence, policy) : now + wait(silence.scans - 1, policy),
  );
  if (isUnsettled && recollection.retries < policy.retries)
    times.push(now + wait(recollection.retries, policy));
  if (cds.hold && cds.hold.until > now) times.push(cds.hold.until);

  return {
    retryAt: times.length > 0 ? Math.min(...times) : 0,
    recollection: {
      ...recollection,
      heldProposal: cds.hold ? cds.decision.proposal : '',
      heldSince: cds.hold?.since ?? 0,
      retries: isUnsettled || awaited.length > 0 ? recollection.retries + 1 : 0,
      silences,
      wantedDs: wantsDs(subject, cds.decision),
    },
  };
}

function wantsDs({ trust, recollection }: Case, { verdict }: scannerV1.Decision): boolean {
  const { UNCHANGED, UPDATE, DELETE } = scannerV1.Verdict;
  if (verdict === DELETE) return false;
  const keepsDs = trust.kind !== 'unsigned' && (verdict === UNCHANGED || verdict === UPDATE);
  return keepsDs || recollection.wantedDs;
}

function wait(earlierRetries: number, { retryAfter }: Policy): number {
  return retryAfter * 1000 * 2 ** earlierRetries;
}

/** The sum of the waits so far. */
function dueAt({ since, scans }: scannerV1.Silence, policy: Policy): number {
  return since + wait(scans, policy) - wait(0, policy);
}
