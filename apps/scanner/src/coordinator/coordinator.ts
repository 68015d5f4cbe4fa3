/** The coordinator: keeps the schedule, takes the workers' reports, and applies what they find. */

import { StatusError, type Stoppable } from '@zonecut/bus';
import { ConfigError } from '@zonecut/config';
import { scannerV1 } from '@zonecut/contracts';
import { TroubleLog } from '@zonecut/serving';
import { Handover, inSpan } from '@zonecut/telemetry';
import { StorageError } from '@zonecut/storage';
import { Applier, noteOutcome } from '../apply/applier.ts';
import { stageRestorations } from '../apply/short-ttl.ts';
import { consumeInParallel } from '../consumers.ts';
import { ErrorReports } from '../notify/error-reports.ts';
import { listenForNotify } from '../notify/listen.ts';
import { Receiver } from '../notify/receiver.ts';
import { canonicalName } from '../parent/delegation.ts';
import { sourceOf } from '../parent/parent-zone.ts';
import { Store, explainFault } from '../state/store.ts';
import type { Surroundings } from '../surroundings.ts';
import { type Target, openTarget } from '../targets/target.ts';
import { handlersFor } from './calls.ts';
import { Dispatcher } from './dispatcher.ts';
import { observeCoordinator } from './metrics.ts';
import { asksForChange, takeReport } from './reports.ts';
import { Routine } from './routine.ts';
import { SourceReader } from './source.ts';
import { tidy } from './upkeep.ts';

/** How soon a due scan, a lease's end or a retry is noticed when nothing else happens. */
const TICK_MS = 500;

/** Retention is counted in days. */
const TIDY_MS = 3_600_000;

/** Each consumer holds one report until it is on disk, so this many can share a flush. */
const REPORT_CONSUMERS = 64;

export interface Coordinator extends Stoppable {
  /** Reads the zone file or the transfer again, soon. */
  reload(): void;
  /** Resolves with the reason if it stops for good, which may be from the start. */
  readonly halted: Promise<ConfigError>;
}

/** Trouble with its own state halts it and does not reject, since a resolver beside it should go on. */
export async function startCoordinator(surroundings: Surroundings): Promise<Coordinator> {
  const { parent } = surroundings.config.scanner;
  if (parent === undefined) throw new ConfigError('the scanner has no parent; set scanner.parent');
  const coordinator = new RunningCoordinator(surroundings);
  try {
    await coordinator.start(canonicalName(parent));
  } catch (error) {
    await coordinator.stop();
    if (!(error instanceof StorageError)) throw error;
    coordinator.halt(error);
  }
  return coordinator;
}

class RunningCoordinator implements Coordinator {
  readonly halted: Promise<ConfigError>;
  private announce: ((reason: ConfigError) => void) | undefined;
  private readonly trouble: TroubleLog;
  /** In the order of starting. */
  private readonly parts: Stoppable[] = [];
  private readonly sleepers: Routine[] = [];
  /** Traces by domain: from a call to the scan that it asked for, and from a report to the change that it decided. */
  private readonly traces = { requests: new Handover(), changes: new Handover() };
  private stopped: Promise<void> | undefined;
  private reader: SourceReader | undefined;
  private staleReports = 0;

  constructor(private readonly surroundings: Surroundings) {
    this.halted = new Promise((resolve) => (this.announce = resolve));
    this.trouble = new TroubleLog(surroundings.telemetry.log);
  }

  async start(parent: string): Promise<void> {
    const { config, bus, telemetry } = this.surroundings;
    const { log, meter } = telemetry;
    const { parts, wake, onFault } = this;
    const store = await Store.open(config, parent);
    parts.push({ stop: () => store.close() });
    const target = await openTarget(this.surroundings);
    if (target) parts.push(target);

    const source = sourceOf(config);
    const reader = (this.reader = source && new SourceReader(store, source, log, wake));
    if (reader) parts.push(reader);
    if (target) parts.push(this.startApplying(store, target));
    const dispatcher = new Dispatcher(store, await bus.queue(scannerV1.Assignment), this.traces.requests);
    // A run that began on half a parent would end too soon for the brake.
    const dispatch = async (): Promise<boolean> => !reader?.isFirstReading && dispatcher.dispatch();
    parts.push(
      this.whenWoken(dispatch),
      new Routine(TIDY_MS, () => store.write((now) => tidy(store, now)), onFault),
    );

    const errorReports = new ErrorReports(bus);
    await this.takeReports(store, target, errorReports);
    const receiver = new Receiver({ store, errorReports, onRequest: wake, onFault });
    parts.push(await listenForNotify(config.scanner.notify.listen, receiver, this.trouble));
    const office = {
      store,
      target: target?.description ?? '',
      source: reader,
      onChange: wake,
      onFault,
      traces: this.traces.requests,
    };
    parts.push(await bus.serve(scannerV1.ScannerService, handlersFor(office)));

    observeCoordinator(meter, {
      store,
      isRunning: () => !this.stopped,
      reissued: () => dispatcher.reissued,
      staleReports: () => this.staleReports,
      isSourceSound: () => !reader?.problem,
      notifications: () => receiver.counts,
    });
    const { paused } = store.fact('brake');
    if (paused) this.tellOfPause(paused);
    log.info({ parent, target: target?.description ?? 'none; applying is off' }, 'the scanner is running');
  }

  reload(): void {
    this.reader?.reload();
  }

  stop(): Promise<void> {
    return (this.stopped ??= (async () => {
      for (const part of this.parts.toReversed()) await part.stop();
    })());
  }

  halt(cause: StorageError): void {
    this.announce?.(explainFault(cause));
    this.stop().catch(this.onFault);
  }

  /** One change at a time: registries limit their sessions, and a pause or a lock then stops the very next. */
  private startApplying(store: Store, target: Target): Routine {
    const applier = new Applier(store, target, this.surroundings.telemetry.log);
    return this.whenWoken(async () => {
      if (this.reader?.isSound === false) return false;
      if (store.children.toRestore(Date.now(), 1).length > 0)
        await store.write((now) => stageRestorations(store, now));
      const intent = applier.next(Date.now());
      if (!intent) return false;
      const { domain } = intent;
      const options = { parent: this.traces.changes.take(domain), attributes: { 'zonecut.domain': domain } };
      await inSpan('apply', options, async () => noteOutcome(await applier.apply(intent)));
      this.wake();
      return true;
    });
  }

  /** A report is acknowledged when its handler resolves, which is after the commit. */
  private async takeReports(
    store: Store,
    target: Target | undefined,
    errorReports: ErrorReports,
  ): Promise<void> {
    const take = async (result: scannerV1.Result): Promise<void> => {
      // Before the commit, after which the change may go at once.
      if (target && result.report?.delegation && asksForChange(result.report))
        this.traces.changes.leave(result.report.delegation.domain);
      const accepted = await store
        .write((now) => takeReport(store, result, target, now))
        .catch((error: unknown) => {
          this.onFault(error);
          throw error;
        });
      if (!accepted) this.staleReports++;
      if (accepted?.paused) this.tellOfPause(accepted.paused);
      if (accepted?.request?.reportTo && result.report)
        errorReports.ofScan(accepted.request.reportTo, result.report, accepted.withheld !== undefined);
      this.wake();
    };
    const queue = await this.surroundings.bus.queue(scannerV1.Result);
    this.parts.push(await consumeInParallel(queue, REPORT_CONSUMERS, take));
  }

  private whenWoken(step: () => Promise<boolean>): Routine {
    const routine = new Routine(TICK_MS, step, this.onFault);
    this.sleepers.push(routine);
    return routine;
  }

  private tellOfPause(why: string): void {
    this.surroundings.telemetry.log.warn(`applying is paused until zonecut scanner resume: ${why}`);
  }

  private readonly wake = (): void => this.sleepers.forEach((routine) => routine.wake());

  private readonly onFault = (error: unknown): void => {
    if (error instanceof StorageError && error.fault !== 'failed' && !this.stopped) this.halt(error);
    else if (error instanceof StorageError || error instanceof StatusError)
      this.trouble.warn(`the scanner is held up, and will try again: ${error.message}`);
    else this.surroundings.telemetry.log.error({ err: error }, 'the scanner met an internal error');
  };
}
