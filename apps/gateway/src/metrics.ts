/** The query path counts in plain numbers, which are read only when metrics are collected. */

import type { Attributes, ObservableResult } from '@opentelemetry/api';
import type { Telemetry } from '@zonecut/telemetry';
import type { ConnectionTable, Protocol } from '@zonecut/transport';
import { rcodeName } from '@zonecut/wire';
import type { PolicyInForce } from './policy/in-force.ts';
import type { Reloader } from './policy/reloader.ts';
import type { LogOutput } from './query-log/output.ts';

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

export interface Observed {
  readonly counters: Counters;
  readonly connections: ConnectionTable;
  readonly hot: { readonly size: number };
  readonly resolver: { readonly waiting: number };
  readonly policy: PolicyInForce;
  readonly reloader: Reloader;
  readonly queryLog: LogOutput | undefined;
}

type Reading = number | (readonly [number, Attributes])[];

function byOutcome(counts: Record<string, number>): Reading {
  return Object.entries(counts).map(([outcome, count]) => [count, { outcome }]);
}

/** Returns a function that ends the observing. */
export function observe(
  meter: Telemetry['meter'],
  { counters, connections, hot, resolver, policy, reloader, queryLog }: Observed,
): () => void {
  const removals: (() => void)[] = [];
  const declare =
    (create: 'createObservableCounter' | 'createObservableGauge') =>
    (name: string, description: string, read: () => Reading): void => {
      const instrument = meter[create](`zonecut_gateway_${name}`, { description });
      const callback = (result: ObservableResult): void => {
        const reading = read();
        if (typeof reading === 'number') result.observe(reading);
        else for (const [value, attributes] of reading) result.observe(value, attributes);
      };
      instrument.addCallback(callback);
      removals.push(() => instrument.removeCallback(callback));
    };
  const counter = declare('createObservableCounter');
  const gauge = declare('createObservableGauge');

  counter('queries', 'Messages received.', () =>
    Object.entries(counters.queries).map(([protocol, count]) => [count, { protocol }]),
  );
  counter('replies', 'Replies made.', () =>
    counters.replies.flatMap((count, rcode) => [[count, { rcode: rcodeName(rcode) }] as const]),
  );
  counter('hits', 'Queries answered from hot answers.', () => counters.hits);
  counter('misses', 'Queries that needed an iterator.', () => counters.misses);
  counter('merged', 'Queries that shared a call already in flight.', () => counters.merged);
  counter('prefetches', 'Hot answers refreshed ahead of their expiry.', () => counters.prefetches);
  counter('stale', 'Expired hot answers used for want of an iterator.', () => counters.stale);
  counter('truncated', 'Replies with TC set.', () => counters.truncated);
  counter('rejected', 'Messages turned away unheard.', () => [
    [counters.dropped, { reason: 'not-a-query' }],
    [counters.denied, { reason: 'access-list' }],
    [counters.overRate, { reason: 'rate' }],
  ]);
  counter('failures', 'Queries and prefetches that got no response from an iterator.', () =>
    [...counters.failures].map(([reason, count]) => [count, { reason }]),
  );
  counter('connections_shed', 'Connections closed because of a limit on their number.', () => [
    [connections.evicted, { action: 'evicted' }],
    [connections.rejected, { action: 'rejected' }],
  ]);
  counter('policy_reloads', 'Reloads of the local policy.', () => byOutcome(reloader.outcomes));
  counter('query_log_entries', 'Queries given to the query log.', () => byOutcome(queryLog?.entries ?? {}));
  gauge('list_entries', 'Entries in each blocklist and allow-list.', () => {
    const { allowlists, blocklists } = policy.current.data;
    return [...allowlists, ...blocklists].map(({ file, table }) => [table.size, { file }]);
  });
  gauge('connections', 'Open connections.', () => connections.size);
  gauge('waiting', 'Queries waiting for an iterator.', () => resolver.waiting);
  gauge('hot_answers', 'Answers held as wire bytes.', () => hot.size);

  return () => {
    for (const remove of removals) remove();
  };
}
