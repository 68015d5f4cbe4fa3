/** A child's report, as JSON and as rows of a table. */

import type { scannerV1 } from '@zonecut/contracts';
import { verdictName } from '@zonecut/scanner';

/** The longest verdict is "inconsistent". */
export const VERDICT_WIDTH = 12;

export function reportJson(
  { delegation, cds, csync, servers }: scannerV1.Report,
  withServers: boolean,
): object {
  const glue = csync?.glue.map(({ name, addresses }) => [name, addresses] as const) ?? [];
  return {
    domain: delegation?.domain,
    cds: { verdict: verdictName(cds?.verdict), reason: cds?.reason, ds: cds?.ds },
    csync: {
      verdict: verdictName(csync?.verdict),
      reason: csync?.reason,
      ns: csync?.ns,
      glue: Object.fromEntries(glue),
    },
    ...(withServers && { servers }),
  };
}

export function heading(width: number): string {
  return row('DOMAIN', width, 'TYPE', 'VERDICT', 'REASON');
}

/** With `isFull`, what the servers said is shown even where they agree. */
export function reportLines(report: scannerV1.Report, width: number, isFull: boolean): string[] {
  const { delegation, cds, csync, servers } = report;
  const indent = (line: string): string => `    ${line}`;
  const proposed = (decision: scannerV1.Decision | undefined): string[] =>
    decision && verdictName(decision.verdict) !== 'unchanged'
      ? recordLines(decision).map((line) => indent(`asks for ${line}`))
      : [];
  return [
    row(delegation?.domain ?? '', width, 'CDS', verdictName(cds?.verdict), cds?.reason ?? ''),
    ...proposed(cds),
    row('', width, 'CSYNC', verdictName(csync?.verdict), csync?.reason ?? ''),
    ...proposed(csync),
    ...serverLines(servers, isFull).map(indent),
  ];
}

export function recordLines({ ds, ns, glue }: Pick<scannerV1.Delegation, 'ds' | 'ns' | 'glue'>): string[] {
  return [
    ...ns.map((host) => `NS ${host}`),
    ...glue.flatMap(({ name, addresses }) =>
      addresses.map((address) => `${name} ${address.includes(':') ? 'AAAA' : 'A'} ${address}`),
    ),
    ...ds.map((rdata) => `DS ${rdata}`),
  ];
}

function row(domain: string, width: number, type: string, verdict: string, reason: string): string {
  return `${domain.padEnd(width)}  ${type.padEnd(5)}  ${verdict.padEnd(VERDICT_WIDTH)}  ${reason}`;
}

/** Servers that said the same are listed together. */
function serverLines(servers: readonly scannerV1.ServerView[], isFull: boolean): string[] {
  const disputed = disputedQuestions(servers);
  const groups = new Map<string, string[]>();
  for (const { name, address, problem, statements } of servers) {
    const shown = statements.filter((statement) => isFull || disputed.has(questionOf(statement)));
    const said = [...(problem ? [problem] : []), ...shown.flatMap(statementLines)].join('\0');
    if (said) groups.set(said, [...(groups.get(said) ?? []), address ? `${name} (${address})` : name]);
  }
  return [...groups].flatMap(([said, names]) => [
    `${names.join(', ')}:`,
    ...said.split('\0').map((line) => `  ${line}`),
  ]);
}

/** Serials differ for a moment at every change, so the SOA is shown only beside another difference. */
function disputedQuestions(servers: readonly scannerV1.ServerView[]): Set<string> {
  const first = new Map<string, string>();
  const disputed = new Map<string, string>();
  for (const statement of servers.flatMap(({ statements }) => statements)) {
    const [question, answer] = [questionOf(statement), statement.rdatas.join('\0')];
    if (!first.has(question)) first.set(question, answer);
    else if (first.get(question) !== answer) disputed.set(question, statement.type);
  }
  return new Set([...disputed.values()].some((type) => type !== 'SOA') ? disputed.keys() : []);
}

function questionOf({ name, type }: scannerV1.Statement): string {
  return `${name} ${type}`;
}

function statementLines(statement: scannerV1.Statement): string[] {
  const { rdatas } = statement;
  return (rdatas.length > 0 ? rdatas : ['(none)']).map((rdata) => `${questionOf(statement)} ${rdata}`);
}
