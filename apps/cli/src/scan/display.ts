/** What `zonecut scan` shows: results on standard output, and all else on standard error. */

import type { scannerV1 } from '@zonecut/contracts';
import { leadingDecision, verdictName } from '@zonecut/scanner';
import { printable } from '@zonecut/wire';
import { printNote } from '../terminal.ts';
import { formatCounts, outputTaken, printJsonLine, printText } from './output.ts';
import { heading, reportJson, reportLines } from './report.ts';

/** Rows are printed as they come, so the first names set the width. A longer one only pushes its own row out. */
const WIDTH_SAMPLE = 1000;
const MAX_WIDTH = 40;

const CLEAR_LINE = '\r\x1b[K';

export class Display {
  /** Changes that the target refused, or whose outcome is not known. */
  failures = 0;
  private readonly verdicts = new Map<string, number>();
  private readonly outcomes = new Map<string, number>();
  private width = 'DOMAIN'.length;
  private total = 0;
  private done = 0;
  private hasProgress = false;

  constructor(private readonly form: { readonly json: boolean; readonly full: boolean }) {}

  begin(total: number, delegations: Iterable<scannerV1.Delegation>): void {
    this.total = total;
    let sampled = 0;
    for (const { domain } of delegations) {
      if (domain.length <= MAX_WIDTH) this.width = Math.max(this.width, domain.length);
      if (++sampled === WIDTH_SAMPLE) break;
    }
    this.showCount();
  }

  async report(report: scannerV1.Report): Promise<void> {
    const { json, full } = this.form;
    this.clear();
    if (json) printJsonLine(reportJson(report, full));
    else
      printText([
        ...(this.done === 0 ? [heading(this.width)] : []),
        ...reportLines(report, this.width, full),
      ]);
    this.done++;
    count(this.verdicts, verdictName(leadingDecision(report)?.verdict));
    this.showCount();
    await outputTaken();
  }

  outcome(domain: string, { kind, reason }: { readonly kind: string; readonly reason: string }): void {
    count(this.outcomes, kind);
    if (kind === 'failed' || kind === 'refused') this.failures++;
    this.clear();
    printNote(`${domain} ${kind}: ${reason}`);
  }

  end(hasApplied: boolean): void {
    this.clear();
    if (this.form.json) return;
    const verdicts = this.done > 0 ? `: ${formatCounts(this.verdicts)}` : '';
    const changes =
      this.outcomes.size > 0 ? `Changes: ${formatCounts(this.outcomes)}.` : 'No change was made.';
    const children = `${this.done} ${this.done === 1 ? 'child' : 'children'}${verdicts}.`;
    printText(['', `${children} ${hasApplied ? changes : 'Nothing is changed without --apply.'}`]);
  }

  /** Only on a terminal. */
  progress(text: string): void {
    if (!process.stderr.isTTY) return;
    // A line that wraps cannot be cleared.
    process.stderr.write(CLEAR_LINE + printable(text).slice(0, (process.stderr.columns || 80) - 1));
    this.hasProgress = true;
  }

  clear(): void {
    if (this.hasProgress) process.stderr.write(CLEAR_LINE);
    this.hasProgress = false;
  }

  private showCount(): void {
    this.progress(`scanned ${this.done} of ${this.total}`);
  }
}

function count(counts: Map<string, number>, name: string): void {
  counts.set(name, (counts.get(name) ?? 0) + 1);
}
