/** One of the scanner's children, laid out for comparing. */

import { scannerV1 } from '@zonecut/contracts';
import { printable } from '@zonecut/wire';
import type { Child, Comparison, Decision, Difference, Verdict } from '../views.ts';

type Published = Pick<scannerV1.Delegation, 'ns' | 'glue' | 'ds'>;

const NOTHING: Published = { ns: [], glue: [], ds: [] };

export const VERDICTS: Record<Verdict, scannerV1.Verdict> = {
  unscanned: scannerV1.Verdict.UNSPECIFIED,
  unchanged: scannerV1.Verdict.UNCHANGED,
  update: scannerV1.Verdict.UPDATE,
  delete: scannerV1.Verdict.DELETE,
  inconsistent: scannerV1.Verdict.INCONSISTENT,
  rejected: scannerV1.Verdict.REJECTED,
  pending: scannerV1.Verdict.PENDING,
};

export function verdictOf(code: scannerV1.Verdict): Verdict {
  return (Object.keys(VERDICTS) as Verdict[]).find((verdict) => VERDICTS[verdict] === code) ?? 'unscanned';
}

export function childOf(child: scannerV1.Child | undefined): Child {
  if (!child?.delegation) throw new Error('a child came without its delegation');
  const { delegation, report, locked, nextScanAt } = child;
  const servers = report?.servers ?? [];
  const before = report?.delegation ?? delegation;
  return {
    domain: delegation.domain,
    locked,
    scannedAt: report?.scannedAt ?? 0,
    nextScanAt,
    published: recordsOf(delegation),
    decisions: [
      ...(report?.cds ? [decisionOf('CDS', report.cds, before)] : []),
      ...(report?.csync ? [decisionOf('CSYNC', report.csync, before)] : []),
    ],
    servers: servers.map(({ name, address, problem }) => ({ name, address, problem: printable(problem) })),
    comparison: compareServers(servers),
  };
}

export function differenceBetween(before: Published = NOTHING, after: Published = NOTHING): Difference {
  const [old, fresh] = [recordsOf(before), recordsOf(after)];
  return {
    removed: old.filter((record) => !fresh.includes(record)),
    added: fresh.filter((record) => !old.includes(record)),
  };
}

/** A server that was not asked, or did not answer, disagrees with nobody. */
export function compareServers(servers: readonly scannerV1.ServerView[]): Comparison[] {
  const asked = new Map(
    servers.flatMap(({ statements }) => statements).map((each) => [`${each.name} ${each.type}`, each]),
  );
  return [...asked.values()].map(({ name, type }) => {
    const answers = servers.map(
      ({ statements }) => statements.find((each) => each.name === name && each.type === type)?.rdatas ?? null,
    );
    const versions = new Set(answers.flatMap((rdatas) => (rdatas ? [JSON.stringify(rdatas)] : [])));
    return { name, type, answers, differs: versions.size > 1 };
  });
}

function decisionOf(signal: Decision['signal'], decision: scannerV1.Decision, before: Published): Decision {
  const { ds, ns, glue, reason, needsApproval, proposal } = decision;
  const verdict = verdictOf(decision.verdict);
  const proposes = verdict === 'delete' || ds.length > 0 || ns.length > 0;
  const after = signal === 'CDS' ? { ...before, ds } : { ...before, ns, glue };
  return {
    signal,
    verdict,
    reason: printable(reason),
    difference: differenceBetween(before, proposes ? after : before),
    awaiting: needsApproval && verdict === 'pending' ? proposal : undefined,
  };
}

function recordsOf({ ns, glue, ds }: Published): string[] {
  return [
    ...ns.map((server) => `NS ${server}`),
    ...glue.flatMap(({ name, addresses }) => addresses.map((address) => `glue ${name} ${address}`)),
    ...ds.map((rdata) => `DS ${rdata}`),
  ];
}
