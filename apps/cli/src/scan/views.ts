/** The commands of `zonecut scanner` that only look. */

import type { Client } from '@zonecut/bus';
import { scannerV1 } from '@zonecut/contracts';
import { VERDICTS, verdictName } from '@zonecut/scanner';
import { formatCounts, formatTime, outputTaken, printJsonLine, printText } from './output.ts';
import { VERDICT_WIDTH, recordLines, reportJson, reportLines } from './report.ts';

export type Scanner = Client<typeof scannerV1.ScannerService>;

export interface ViewOptions {
  readonly json?: boolean;
  readonly verdict?: string;
  readonly limit?: number;
}

/** The most that the service gives at once. */
const PAGE = 500;

export async function showStatus(scanner: Scanner, { json }: ViewOptions): Promise<void> {
  const status = await scanner.getStatus({});
  const { parent, children, target, paused, waiting, sourceProblem } = status;
  const verdicts = status.verdicts.map(({ verdict, count }) => [verdictName(verdict), count] as const);
  if (json) {
    printJsonLine({ ...status, verdicts: Object.fromEntries(verdicts) });
    return;
  }
  printFields({
    parent: [parent],
    children: [children > 0 ? `${children}: ${formatCounts(verdicts)}` : '0'],
    applying: [target || 'off'],
    waiting: waiting > 0 ? [`${waiting} ${waiting === 1 ? 'change' : 'changes'}`] : [],
    paused: paused ? [paused, 'to confirm them: zonecut scanner resume'] : [],
    problem: sourceProblem ? [sourceProblem] : [],
  });
}

export async function showList(scanner: Scanner, options: ViewOptions): Promise<void> {
  const wanted =
    VERDICTS.find((each) => verdictName(each) === options.verdict) ?? scannerV1.Verdict.UNSPECIFIED;
  let width = 0;
  const row = (domain: string, verdict: string, time: string, reason: string): string =>
    `${domain.padEnd(width)}  ${verdict.padEnd(VERDICT_WIDTH)}  ${time.padEnd(formatTime(1).length)}  ${reason}`;
  for (let after: string | undefined = ''; after !== undefined;) {
    const page: scannerV1.ListChildrenResponse = await scanner.listChildren({
      verdict: wanted,
      after,
      limit: PAGE,
    });
    width ||= Math.max('DOMAIN'.length, ...page.children.map(({ domain }) => domain.length));
    if (after === '' && !options.json) printText([row('DOMAIN', 'VERDICT', 'SCANNED', 'REASON')]);
    for (const { domain, reason, locked, ...child } of page.children) {
      const [verdict, time] = [verdictName(child.verdict), formatTime(child.scannedAt)];
      if (options.json)
        printJsonLine({ domain, verdict, reason, scannedAt: child.scannedAt ? time : null, locked });
      else printText([row(domain, verdict, time, `${locked ? '[locked] ' : ''}${reason}`)]);
    }
    await outputTaken();
    after = page.more ? page.children.at(-1)?.domain : undefined;
  }
}

export async function showChild(scanner: Scanner, { json }: ViewOptions, name: string): Promise<void> {
  const { child } = await scanner.getChild({ domain: name });
  if (!child?.delegation) return;
  const { delegation, report, locked, waiting } = child;
  const { domain } = delegation;
  const nextScanAt = formatTime(child.nextScanAt);
  const proposal = report?.csync?.needsApproval ? report.csync.proposal : undefined;
  if (json) {
    const scan = report && { ...reportJson(report, true), scannedAt: formatTime(report.scannedAt) };
    printJsonLine({ domain, ...scan, delegation, locked, nextScanAt, waiting, proposal });
    return;
  }
  printFields({
    domain: [locked ? `${domain} (locked)` : domain],
    parent: recordLines(delegation),
    scanned: [formatTime(report?.scannedAt ?? 0)],
    next: [nextScanAt],
    waiting: waiting ? changeLines(waiting) : [],
    approve: proposal ? [`zonecut scanner approve ${domain} --proposal ${proposal}`] : [],
  });
  if (report) printText(['', ...reportLines(report, domain.length, true)]);
}

export async function showHistory(
  scanner: Scanner,
  { json, limit = PAGE }: ViewOptions,
  domain: string,
): Promise<void> {
  for (let [before, left] = [0, limit]; left > 0;) {
    const { entries, more } = await scanner.listHistory({ domain, before, limit: Math.min(left, PAGE) });
    for (const entry of entries) {
      const { at, lastAt, report } = entry;
      const times = { at: formatTime(at), lastAt: formatTime(lastAt) };
      if (json) printJsonLine({ ...entry, ...times, report: report && reportJson(report, true) });
      else printText(entryLines(entry));
    }
    await outputTaken();
    [before, left] = [entries.at(-1)?.sequence ?? 0, more ? left - entries.length : 0];
  }
}

function entryLines({
  at,
  action,
  detail,
  repeats,
  lastAt,
  report,
  change,
}: scannerV1.HistoryEntry): string[] {
  const again = repeats > 0 ? ` [${repeats + 1} times, until ${formatTime(lastAt)}]` : '';
  const notable = Object.entries({ CDS: report?.cds, CSYNC: report?.csync }).flatMap(([type, decision]) =>
    decision && decision.verdict !== scannerV1.Verdict.UNCHANGED ? [`${type}: ${decision.reason}`] : [],
  );
  const details = [...notable, ...(change ? changeLines(change) : [])];
  return [
    `${formatTime(at)}  ${action.padEnd('redelegated'.length)}  ${detail}${again}`,
    ...details.map((line) => `    ${line}`),
  ];
}

function changeLines({ before, after }: scannerV1.Change): string[] {
  if (!before || !after) return [];
  const [old, fresh] = [recordLines(before), recordLines(after)];
  return [
    ...old.filter((line) => !fresh.includes(line)).map((line) => `- ${line}`),
    ...fresh.filter((line) => !old.includes(line)).map((line) => `+ ${line}`),
    ...(after.ds.length > 0 && after.dsTtl !== before.dsTtl ? [`DS TTL ${after.dsTtl}`] : []),
  ];
}

function printFields(fields: Readonly<Record<string, readonly string[]>>): void {
  const lines = Object.entries(fields).flatMap(([name, values]) =>
    values.map((value, at) => `${(at === 0 ? name : '').padEnd('children'.length)}  ${value}`),
  );
  printText(lines);
}
