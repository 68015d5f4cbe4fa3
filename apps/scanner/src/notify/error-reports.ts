/** Tells the sender of a NOTIFY what went wrong, by a report query (RFC 9859 §4.2.1, RFC 9567 §6.1.1). */

import type { Bus, Client } from '@zonecut/bus';
import { iteratorV1, scannerV1 } from '@zonecut/contracts';
import { Ede, Name, RRType, attempt } from '@zonecut/wire';
import type { ReportChannel } from '../state/child.ts';
import { RateLimit } from './rate-limit.ts';

/** A stranger can cause these, and each is a whole resolution. */
const REPORTS_PER_MINUTE = 600;

/** Undefined if it would be too long, and then no report is sent. */
export function reportName(domain: string, { agent, type }: ReportChannel, code: number): Name | undefined {
  return attempt(() => Name.parse(`_er.${type}.${domain}${code}._er.${agent}`));
}

/** Undefined if nothing went wrong. */
export function errorOf(
  { cds, csync, servers }: scannerV1.Report,
  type: number,
  isWithheld: boolean,
): number | undefined {
  switch ((type === RRType.CDS ? cds : csync)?.verdict) {
    case scannerV1.Verdict.REJECTED:
      return Ede.DNSSEC_BOGUS;
    case scannerV1.Verdict.INCONSISTENT:
      return Ede.OTHER;
    case scannerV1.Verdict.PENDING:
      return servers.some(({ problem }) => problem !== '') ? Ede.NO_REACHABLE_AUTHORITY : undefined;
    case scannerV1.Verdict.UPDATE:
    case scannerV1.Verdict.DELETE:
      return isWithheld ? Ede.PROHIBITED : undefined;
    default:
      return undefined;
  }
}

export class ErrorReports {
  private readonly iterator: Client<typeof iteratorV1.IteratorService>;
  private readonly all = new RateLimit(REPORTS_PER_MINUTE);
  private readonly same = new RateLimit(1);

  constructor(bus: Bus) {
    this.iterator = bus.client(iteratorV1.IteratorService);
  }

  ofScan(channel: ReportChannel, report: scannerV1.Report, isWithheld: boolean): void {
    const code = errorOf(report, channel.type, isWithheld);
    if (code !== undefined && report.delegation) this.send(report.delegation.domain, channel, code);
  }

  /** Through the iterator, whose cache holds back repeats for as long as the agent's answer says. */
  send(domain: string, channel: ReportChannel, code: number): void {
    const name = reportName(domain, channel, code);
    if (!name || !this.same.admits(`${domain} ${channel.type} ${code}`) || !this.all.admits()) return;
    const question = { name: name.toBytes(), type: RRType.TXT, checkingDisabled: true };
    // The query is the report, and nothing depends on its answer.
    this.iterator.resolve({ ...question, freshUntil: 0, proxyControl: [] }).catch(() => undefined);
  }
}
