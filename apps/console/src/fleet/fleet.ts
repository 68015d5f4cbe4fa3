/** The processes on the bus and their traffic, as their reports tell it. */

import type { consoleV1 } from '@zonecut/contracts';
import type { Instance, Overview, Range } from '../views.ts';
import { Tally } from './tally.ts';
import { Timeline } from './timeline.ts';

const MINUTE_MS = 60_000;

/** One late report is a busy machine. */
const SILENT_AFTER_ROUNDS = 3;

/** Long enough for someone to notice that a process is gone. */
const FORGET_SILENT_MS = 15 * MINUTE_MS;
const FORGET_STOPPED_MS = MINUTE_MS;

/** Far more than a page can show. Beyond it, the one that was heard from longest ago is forgotten. */
const MAX_INSTANCES = 1000;

interface Member {
  readonly report: consoleV1.InstanceReport;
  readonly heardAt: number;
  readonly heardInRound: number;
  readonly cpu: number;
  readonly queriesPerSecond: number;
}

export class Fleet {
  private readonly members = new Map<string, Member>();
  private readonly timelines: Record<Range, Timeline> = {
    '5m': new Timeline(5 * MINUTE_MS),
    '1h': new Timeline(60 * MINUTE_MS),
    '24h': new Timeline(24 * 60 * MINUTE_MS),
  };
  private round = 0;
  private tally = new Tally();

  constructor(private roundStartedAt: number) {}

  hear(report: consoleV1.InstanceReport, now: number): void {
    const known = this.members.get(report.id);
    const seconds = report.uptimeSeconds - (known?.report.uptimeSeconds ?? 0);
    if (seconds <= 0) return;
    const change = Tally.between(known?.report.counts, report.counts);
    // What was counted while nobody listened would show as a burst that never happened.
    const isRecent = known ? !this.isSilent(known) : seconds * 1000 <= now - this.roundStartedAt;
    if (isRecent) this.tally.add(change);

    this.members.delete(report.id);
    this.members.set(report.id, {
      report,
      heardAt: now,
      heardInRound: this.round,
      cpu: change.cpuSeconds / seconds,
      queriesPerSecond: change.queries / seconds,
    });
    const [longestUnheard] = this.members.keys();
    if (longestUnheard !== undefined && this.members.size > MAX_INSTANCES)
      this.members.delete(longestUnheard);
  }

  /** Makes a point on the charts of what was heard since the last. */
  closeRound(now: number): void {
    const seconds = (now - this.roundStartedAt) / 1000;
    if (seconds > 0)
      for (const timeline of Object.values(this.timelines)) timeline.add(now, seconds, this.tally);
    this.tally = new Tally();
    this.roundStartedAt = now;
    this.round++;
    for (const [id, { report, heardAt }] of this.members)
      if (now - heardAt > (report.leaving ? FORGET_STOPPED_MS : FORGET_SILENT_MS)) this.members.delete(id);
  }

  runs(service: string): boolean {
    return [...this.members.values()].some(
      (member) =>
        member.report.services.includes(service) && !member.report.leaving && !this.isSilent(member),
    );
  }

  overview(range: Range, now: number): Overview {
    const order = ({ services, host, admin }: Instance): string => [...services, host, admin].join(' ');
    const instances = [...this.members.values()].map((member) => this.describe(member));
    return {
      ...this.timelines[range].view(now),
      instances: instances.sort((a, b) => order(a).localeCompare(order(b))),
    };
  }

  private isSilent({ heardInRound }: Member): boolean {
    return this.round - heardInRound > SILENT_AFTER_ROUNDS;
  }

  private describe(member: Member): Instance {
    const { id, host, admin, version, services, uptimeSeconds, memoryBytes, cacheEntries } = member.report;
    const { cpu, queriesPerSecond } = member;
    const measures = { uptimeSeconds, memoryBytes, cacheEntries, cpu, queriesPerSecond };
    return { id, host, admin, version, services, ...measures, ...this.healthOf(member) };
  }

  private healthOf(member: Member): Pick<Instance, 'health' | 'problems'> {
    const { leaving, problems } = member.report;
    if (leaving) return { health: 'stopped', problems: [] };
    if (this.isSilent(member))
      return { health: 'silent', problems: ['it has crashed, hangs, or is cut off from the bus'] };
    return { health: problems.length > 0 ? 'degraded' : 'healthy', problems };
  }
}
