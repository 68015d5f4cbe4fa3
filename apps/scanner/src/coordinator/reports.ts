import { scannerV1 } from '@zonecut/contracts';
import { type Ability, stage } from '../apply/staging.ts';
import type { Request } from '../state/child.ts';
import type { Store } from '../state/store.ts';
import { leadingDecision, verdictName } from '../verdicts.ts';
import { nextRun } from './schedule.ts';

export interface Accepted {
  /** What the scan was for, unless the schedule. */
  readonly request: Request | undefined;
  /** Why the change that it asks for is not made, if so. */
  readonly withheld: string | undefined;
  /** Why applying is paused, if this report did that. */
  readonly paused: string | undefined;
}

/**
 * Only the first report under a child's current lease counts. Any other is a repeat, or judged a delegation that
 * has changed since, and gives undefined. `target` is undefined if applying is off.
 */
export function takeReport(
  store: Store,
  { jobId, report }: scannerV1.Result,
  target: Ability | undefined,
  now: number,
): Accepted | undefined {
  const child = report?.delegation && store.children.find(report.delegation.domain);
  if (!child || child.lease?.id !== jobId) return undefined;
  const { domain } = child.delegation;
  const { request } = child.lease;

  child.lease = undefined;
  child.recollection = report.recollection;
  child.verdict = leadingDecision(report)?.verdict ?? scannerV1.Verdict.UNSPECIFIED;
  child.dueAt = Math.min(nextRun(store, now), report.retryAt > 0 ? Math.max(report.retryAt, now) : Infinity);
  if (child.approved && isSettled(report.csync, child.approved)) child.approved = undefined;
  const { withheld, paused } = target ? stage(store, child, { report, request, target }, now) : {};

  const verdicts = `CDS ${verdictName(report.cds?.verdict)}, CSYNC ${verdictName(report.csync?.verdict)}`;
  const detail = [`${verdicts} (${request?.detail ?? 'scheduled'})`, withheld && `not applied: ${withheld}`];
  store.trail.add(domain, report.scannedAt, {
    action: 'scanned',
    detail: detail.filter(Boolean).join('; '),
    report,
    gist: [request?.by, withheld, child.delegation, gistOf(report.cds), gistOf(report.csync)],
  });
  if (paused) store.trail.add(store.fact('parent'), now, { action: 'paused', detail: paused });
  store.children.saveReport(domain, report);
  store.children.save(child);
  return { request, withheld, paused };
}

export function asksForChange({ cds, csync }: scannerV1.Report): boolean {
  const { UPDATE, DELETE } = scannerV1.Verdict;
  return [cds, csync].some((decision) => decision?.verdict === UPDATE || decision?.verdict === DELETE);
}

/** An approval lapses once the child has withdrawn that proposal, but not for a server's passing trouble. */
function isSettled(csync: scannerV1.Decision | undefined, approved: string): boolean {
  if (csync?.verdict === scannerV1.Verdict.UNCHANGED) return true;
  return csync !== undefined && csync.proposal !== '' && csync.proposal !== approved;
}

/** New signatures and serials make no new decision. */
function gistOf(decision: scannerV1.Decision | undefined): unknown {
  return decision && [decision.verdict, decision.reason, decision.ds, decision.ns, decision.glue];
}
