import type { Meter } from '@opentelemetry/api';
import type { Store } from '../state/store.ts';
import { VERDICTS, verdictName } from '../verdicts.ts';

type Series = Iterable<readonly [label: string, value: number]>;

export interface Observed {
  readonly store: Store;
  readonly isRunning: () => boolean;
  readonly reissued: () => number;
  readonly staleReports: () => number;
  readonly isSourceSound: () => boolean;
  readonly notifications: () => Series;
}

export function observeCoordinator(meter: Meter, observed: Observed): void {
  const { store, isRunning } = observed;
  const observe =
    (kind: 'createObservableGauge' | 'createObservableCounter') =>
    (name: string, description: string, read: () => number | Series, label = ''): void =>
      meter[kind](`zonecut_scanner_${name}`, { description }).addCallback((result) => {
        const values = isRunning() ? read() : [];
        if (typeof values === 'number') result.observe(values);
        else for (const [text, value] of values) result.observe(value, { [label]: text });
      });
  const [gauge, counter] = [observe('createObservableGauge'), observe('createObservableCounter')];

  const byVerdict = (): Series => {
    const counts = new Map(store.children.tallies().map(({ verdict, count }) => [verdict, count]));
    return VERDICTS.map((verdict) => [verdictName(verdict), counts.get(verdict) ?? 0]);
  };
  const lag = (): number => Math.max(0, Date.now() - store.children.firstDueAt) / 1000;
  gauge('children', 'Children, by the verdict that most needs attention.', byVerdict, 'verdict');
  gauge('jobs', 'Jobs that are out.', () => store.children.leases);
  gauge('lag_seconds', 'How long the oldest scheduled scan has been due.', lag);
  gauge('waiting_changes', 'Changes that are decided and not yet made.', () => store.intents.count);
  gauge('paused', '1 while the brake holds changes back.', () => Number(store.fact('brake').paused !== ''));
  gauge('source_up', '0 while the delegations cannot be read.', () => Number(observed.isSourceSound()));
  counter('actions', 'Entries in the audit trail.', () => store.trail.counts, 'action');
  counter('reissued_jobs', 'Jobs whose lease ran out.', observed.reissued);
  counter('stale_reports', 'Reports that came twice or too late.', observed.staleReports);
  counter('notifications', 'NOTIFY messages, by what became of them.', observed.notifications, 'result');
}
