import type { scannerV1 } from '@zonecut/contracts';
import { createExaminer } from '../examine/examiner.ts';
import type { Surroundings } from '../surroundings.ts';
import { inOrder } from './in-order.ts';

export interface SurveyOptions {
  /** Ask every server, even once the status quo is confirmed. */
  readonly full: boolean;
  /** Called in the order of the delegations, and waited for. */
  readonly onReport: (report: scannerV1.Report) => Promise<void>;
}

/** Scans each child as if for the first time. Reads no state, and writes none. */
export async function survey(
  surroundings: Surroundings,
  delegations: Iterable<scannerV1.Delegation>,
  { full, onReport }: SurveyOptions,
): Promise<void> {
  const examiner = createExaminer(surroundings);
  const examine = (delegation: scannerV1.Delegation): Promise<scannerV1.Report> =>
    examiner.examine({ id: '', delegation, full, approved: '' });
  try {
    for await (const report of inOrder(delegations, surroundings.config.scanner.concurrency, examine))
      await onReport(report);
  } finally {
    await examiner.stop();
  }
}
