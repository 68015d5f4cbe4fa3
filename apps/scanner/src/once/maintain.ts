/** One run of the coordinator and a worker, by hand: with the same state, locks, brake and audit trail. */

import type { Bus } from '@zonecut/bus';
import { ConfigError } from '@zonecut/config';
import type { scannerV1 } from '@zonecut/contracts';
import { Applier, type Outcome } from '../apply/applier.ts';
import { stageRestorations } from '../apply/short-ttl.ts';
import { takeZone } from '../coordinator/reading.ts';
import { takeReport } from '../coordinator/reports.ts';
import { lease, request, revokeLease } from '../coordinator/schedule.ts';
import { tidy } from '../coordinator/upkeep.ts';
import { type Examiner, createExaminer } from '../examine/examiner.ts';
import type { ParentZone } from '../parent/parent-zone.ts';
import { type Store, withStore } from '../state/store.ts';
import type { Surroundings } from '../surroundings.ts';
import { type Target, openTarget } from '../targets/target.ts';
import { isChange } from '../verdicts.ts';
import { inOrder } from './in-order.ts';
import type { SurveyOptions } from './survey.ts';

export interface MaintainOptions extends SurveyOptions {
  /** When the zone was written. */
  readonly asOf: number;
  /** Undefined for all children. */
  readonly domains: readonly string[] | undefined;
  /** Where a target that is the bus sends its changes. */
  readonly targetBus: Bus;
  readonly onOutcome: (domain: string, outcome: Outcome | { kind: 'withheld'; reason: string }) => void;
}

/** Scans, and applies only once every report is in. Resolves with why applying is paused, or with nothing. */
export async function maintain(
  surroundings: Surroundings,
  zone: ParentZone,
  options: MaintainOptions,
): Promise<string> {
  const target = await openTarget({ ...surroundings, bus: options.targetBus });
  if (!target) throw new ConfigError('applying is off; set scanner.apply.target, or leave out --apply');
  const examiner = createExaminer(surroundings);
  try {
    return await withStore(surroundings.config, zone.origin.canonical().toString(), async (store) => {
      await takeZone(store, zone, options.asOf);
      const applier = new Applier(store, target, surroundings.telemetry.log);
      await new Run({ store, target, examiner, applier }, options).complete();
      await writeSlices(store, tidy);
      return store.fact('brake').paused;
    });
  } finally {
    await examiner.stop();
    await target.stop();
  }
}

/** Writes slices until one says that there is no more. */
async function writeSlices(store: Store, work: (store: Store, now: number) => boolean): Promise<void> {
  while (await store.write((now) => work(store, now)));
}

interface Parts {
  readonly store: Store;
  readonly target: Target;
  readonly examiner: Examiner;
  readonly applier: Applier;
}

class Run {
  private readonly chosen: ReadonlySet<string> | undefined;

  constructor(
    private readonly parts: Parts,
    private readonly options: MaintainOptions,
  ) {
    this.chosen = options.domains && new Set(options.domains);
  }

  async complete(): Promise<void> {
    const { store } = this.parts;
    // First what an earlier run left in doubt, or those children would be judged by a DS set that has gone.
    await this.applyAll(true);
    const withTwoChanges: string[] = [];
    await this.scanAll(this.chosen ?? store.children.domains(), async (report) => {
      if (report.delegation && isChange(report.cds) && isChange(report.csync))
        withTwoChanges.push(report.delegation.domain);
      await this.options.onReport(report);
    });
    await writeSlices(store, stageRestorations);
    await this.applyAll(false);

    const halfDone = withTwoChanges.filter(
      (domain) => store.children.find(domain)?.request?.by === 'follow-up',
    );
    await this.scanAll(halfDone, () => Promise.resolve());
    await this.applyAll(false, new Set(halfDone));
  }

  private async scanAll(domains: Iterable<string>, onReport: SurveyOptions['onReport']): Promise<void> {
    const { concurrency } = this.parts.store.settings;
    for await (const report of inOrder(domains, concurrency, (domain) => this.scan(domain)))
      if (report) await onReport(report);
  }

  private async scan(domain: string): Promise<scannerV1.Report | undefined> {
    const { store, target, examiner } = this.parts;
    const job = await store.write((at) => {
      const child = store.children.find(domain);
      if (!child) return undefined;
      revokeLease(child);
      request(child, { at, by: 'operator', detail: 'zonecut scan', full: this.options.full });
      return lease(store, child, at).job;
    });
    if (!job) return undefined;
    const report = await examiner.examine(job);
    const accepted = await store.write((now) => takeReport(store, { jobId: job.id, report }, target, now));
    if (accepted?.withheld) this.options.onOutcome(domain, { kind: 'withheld', reason: accepted.withheld });
    return report;
  }

  private async applyAll(isOnlyDoubts: boolean, chosen = this.chosen): Promise<void> {
    const { store, applier } = this.parts;
    for (let intent = store.intents.after(''); intent; intent = store.intents.after(intent.domain)) {
      if (chosen?.has(intent.domain) === false || (isOnlyDoubts && intent.attempts === 0)) continue;
      const outcome = await applier.apply(intent);
      // A doubt that stays is tried again after the scan.
      if (outcome && !(isOnlyDoubts && outcome.kind === 'failed'))
        this.options.onOutcome(intent.domain, outcome);
    }
  }
}
