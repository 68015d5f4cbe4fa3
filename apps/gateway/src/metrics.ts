/** The query path counts in plain numbers, which are read only when metrics are collected. */

import type { BatchObservableCallback, Observable } from '@opentelemetry/api';
import type { Telemetry } from '@zonecut/telemetry';
import type { ConnectionTable, Protocol } from '@zonecut/transport';
import { rcodeName } from '@zonecut/wire';

export class Counters {
  readonly queries: Record<Protocol, number> = { udp: 0, tcp: 0, tls: 0, https: 0, quic: 0 };
  hits = 0;
  misses = 0;
  merged = 0;
  prefetches = 0;
  stale = 0;
  truncated = 0;
  dropped = 0;
  denied = 0;
  overRate = 0;
  /** Indexed by rcode. */
  readonly replies: number[] = [];
  readonly failures = new Map<string, number>();

  countReply(rcode: number): void {
    this.replies[rcode] = (this.replies[rcode] ?? 0) + 1;
  }
}

/** The description of each metric, and its one label if it has any. */
const COUNTERS = {
  queries: ['Messages received.', 'protocol'],
  thread_queries: ['Messages received by each thread.', 'thread'],
  replies: ['Replies made.', 'rcode'],
  hits: ['Queries answered from hot answers.'],
  misses: ['Queries that needed an iterator.'],
  merged: ['Queries that shared a call already in flight.'],
  prefetches: ['Hot answers refreshed ahead of their expiry.'],
  stale: ['Expired hot answers used for want of an iterator.'],
  truncated: ['Replies with TC set.'],
  rejected: ['Messages turned away unheard.', 'reason'],
  failures: ['Queries and prefetches that got no response from an iterator.', 'reason'],
  connections_shed: ['Connections closed because of a limit on their number.', 'action'],
  policy_reloads: ['Reloads of the local policy.', 'outcome'],
  query_log_entries: ['Queries given to the query log.', 'outcome'],
} as const;

const GAUGES = {
  list_entries: ['Entries in each blocklist and allow-list.', 'file'],
  connections: ['Open connections.'],
  waiting: ['Queries waiting for an iterator.'],
  hot_answers: ['Answers held as wire bytes.'],
} as const;

type MetricName = keyof typeof COUNTERS | keyof typeof GAUGES;

interface Metric {
  readonly name: MetricName;
  readonly label: string | undefined;
  readonly instrument: Observable;
}

/** Plain data: for each metric a number, or one for each value of its label. */
export type Readings = { readonly [N in MetricName]?: number | Readonly<Record<string, number>> };

export interface Observed {
  readonly counters: Counters;
  readonly connections: ConnectionTable;
  readonly hot: { readonly size: number };
  readonly resolver: { readonly waiting: number };
}

export function readThread(thread: number, { counters, connections, hot, resolver }: Observed): Readings {
  const { queries, replies, hits, misses, merged, prefetches, stale, truncated } = counters;
  return {
    queries,
    thread_queries: { [thread]: Object.values(queries).reduce((sum, count) => sum + count) },
    replies: Object.fromEntries(replies.flatMap((count, rcode) => [[rcodeName(rcode), count]])),
    hits,
    misses,
    merged,
    prefetches,
    stale,
    truncated,
    rejected: { 'not-a-query': counters.dropped, 'access-list': counters.denied, rate: counters.overRate },
    failures: Object.fromEntries(counters.failures),
    connections_shed: { evicted: connections.evicted, rejected: connections.rejected },
    connections: connections.size,
    waiting: resolver.waiting,
    hot_answers: hot.size,
  };
}

/** Reports the sums of what `read` gives. Returns a function that ends the observing. */
export function observe(meter: Telemetry['meter'], read: () => Promise<readonly Readings[]>): () => void {
  const declare = (
    create: 'createObservableCounter' | 'createObservableGauge',
    table: Readonly<Record<string, readonly [string, string?]>>,
  ): Metric[] =>
    Object.entries(table).map(([name, [description, label]]) => ({
      name: name as MetricName,
      label,
      instrument: meter[create](`zonecut_gateway_${name}`, { description }),
    }));
  const metrics = [
    ...declare('createObservableCounter', COUNTERS),
    ...declare('createObservableGauge', GAUGES),
  ];
  const callback: BatchObservableCallback = async (result) => {
    const parts = await read();
    for (const { name, label, instrument } of metrics)
      for (const [value, sum] of sumsOf(name, parts))
        result.observe(instrument, sum, label ? { [label]: value } : {});
  };
  const instruments = metrics.map(({ instrument }) => instrument);
  meter.addBatchObservableCallback(callback, instruments);
  return () => meter.removeBatchObservableCallback(callback, instruments);
}

function sumsOf(name: MetricName, parts: readonly Readings[]): Map<string, number> {
  const sums = new Map<string, number>();
  for (const { [name]: reading = {} } of parts)
    for (const [value, count] of Object.entries<number>(
      typeof reading === 'number' ? { '': reading } : reading,
    ))
      sums.set(value, (sums.get(value) ?? 0) + count);
  return sums;
}
