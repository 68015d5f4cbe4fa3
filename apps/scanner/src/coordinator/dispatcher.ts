import type { Queue } from '@zonecut/bus';
import type { scannerV1 } from '@zonecut/contracts';
import { type Handover, inSpan } from '@zonecut/telemetry';
import type { Store } from '../state/store.ts';
import { leaseDue, renewExpired, renewInherited } from './schedule.ts';

/** Puts jobs on the queue. The lease is on disk first, so a report never comes for a job that is not known. */
export class Dispatcher {
  /** Jobs whose lease ran out. */
  reissued = 0;
  private readonly startedAt = Date.now();
  private unsent: scannerV1.Assignment[] = [];

  constructor(
    private readonly store: Store,
    private readonly queue: Queue<scannerV1.Assignment>,
    /** The traces of the calls that asked for a scan, by domain. */
    private readonly requests: Handover,
  ) {}

  /** Returns whether there may be more to send. */
  async dispatch(): Promise<boolean> {
    if (this.unsent.length === 0 && this.hasWork(Date.now()))
      this.unsent = await this.store.write((now) => this.issue(now));
    const jobs = this.unsent;
    const pushes = await Promise.allSettled(jobs.map((job) => this.send(job)));
    this.unsent = jobs.filter((_, at) => pushes[at]?.status === 'rejected');
    const failure = pushes.find((push) => push.status === 'rejected');
    if (failure) throw failure.reason;
    return jobs.length > 0;
  }

  private send(assignment: scannerV1.Assignment): Promise<void> {
    const domain = assignment.job?.delegation?.domain ?? '';
    const options = { parent: this.requests.take(domain), attributes: { 'zonecut.domain': domain } };
    return inSpan('scan', options, () => this.queue.push(assignment));
  }

  private issue(now: number): scannerV1.Assignment[] {
    const inherited = renewInherited(this.store, this.startedAt, now);
    if (inherited.length > 0) return inherited;
    const expired = renewExpired(this.store, now);
    this.reissued += expired.length;
    return [...expired, ...leaseDue(this.store, now)];
  }

  /** Spares an idle coordinator the flush. */
  private hasWork(now: number): boolean {
    const { children } = this.store;
    return Math.min(children.firstDueAt, children.firstAskedAt) <= now || children.leases > 0;
  }
}
