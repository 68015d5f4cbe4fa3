import { scannerV1 } from '@zonecut/contracts';

const { Verdict } = scannerV1;

/** What most needs attention comes first. */
const NAMES = new Map<scannerV1.Verdict, string>([
  [Verdict.INCONSISTENT, 'inconsistent'],
  [Verdict.REJECTED, 'rejected'],
  [Verdict.DELETE, 'delete'],
  [Verdict.UPDATE, 'update'],
  [Verdict.PENDING, 'pending'],
  [Verdict.UNCHANGED, 'unchanged'],
  [Verdict.UNSPECIFIED, 'unscanned'],
]);

export const VERDICTS: readonly scannerV1.Verdict[] = [...NAMES.keys()];

export function verdictName(verdict: scannerV1.Verdict = Verdict.UNSPECIFIED): string {
  return NAMES.get(verdict) ?? String(verdict);
}

/** Of a report's two decisions, the one that most needs attention. */
export function leadingDecision({ cds, csync }: scannerV1.Report): scannerV1.Decision | undefined {
  const rank = (decision: scannerV1.Decision | undefined): number =>
    VERDICTS.indexOf(decision?.verdict ?? Verdict.UNSPECIFIED);
  return rank(csync) < rank(cds) ? csync : cds;
}

export function isChange(decision: scannerV1.Decision | undefined): boolean {
  return decision?.verdict === Verdict.UPDATE || decision?.verdict === Verdict.DELETE;
}
