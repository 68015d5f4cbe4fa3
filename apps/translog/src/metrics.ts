import type { Meter } from '@opentelemetry/api';
import type { Custody } from './custody.ts';
import type { LogStore } from './store/log-store.ts';

/** `dropped` are those of `full` and `failed` that no queue has kept. */
export type Counts = Record<
  'added' | 'duplicate' | 'invalid' | 'busy' | 'full' | 'failed' | 'dropped',
  number
>;

/** Returns plain counters for the caller to raise; they are read at scrape time. */
export function observeLog(meter: Meter, custody: Custody): Counts {
  const counts: Counts = { added: 0, duplicate: 0, invalid: 0, busy: 0, full: 0, failed: 0, dropped: 0 };
  meter
    .createObservableCounter('zonecut_translog_submissions', {
      description: 'Entries offered, by what became of them',
    })
    .addCallback((observer) => {
      for (const [result, count] of Object.entries(counts))
        if (result !== 'dropped') observer.observe(count, { result });
    });
  meter
    .createObservableCounter('zonecut_translog_dropped', {
      description: 'Queued entries lost to a full or stopped log',
    })
    .addCallback((observer) => observer.observe(counts.dropped));
  meter
    .createObservableGauge('zonecut_translog_up', {
      description: '1 while the log runs, and 0 once it has stopped',
    })
    .addCallback((observer) => observer.observe(custody.running ? 1 : 0));

  const gauge = (name: string, description: string, read: (store: LogStore) => number): void =>
    meter.createObservableGauge(name, { description }).addCallback((observer) => {
      if (custody.running) observer.observe(read(custody.running));
    });
  gauge(
    'zonecut_translog_entries',
    'The size of the published tree',
    (store) => store.published.snapshot.size,
  );
  gauge(
    'zonecut_translog_bytes',
    'The size of the database, which translog.maxBytes limits',
    (store) => store.bytes,
  );
  return counts;
}
