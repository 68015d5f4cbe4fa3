/** What a process's metrics say of it, for a console. */

import type { consoleV1 } from '@zonecut/contracts';
import type { Reading } from '@zonecut/telemetry';
import { edeName } from '@zonecut/wire';

type Measures = Pick<consoleV1.InstanceReport, 'problems' | 'memoryBytes' | 'cacheEntries' | 'counts'>;

/** Gauges at 0 that leave a process ready, but should not stay there. */
const ALARMS = new Map([
  ['zonecut_translog_up', 'the transparency log has stopped'],
  ['zonecut_iterator_cache_shards', 'the iterator has no cache shard'],
]);

export function measure(readings: readonly Reading[]): Measures {
  const series = (metric: string): Reading[] => readings.filter(({ name }) => name === metric);
  const sum = (metric: string): number => series(metric).reduce((total, { value }) => total + value, 0);
  const errors = series('zonecut_iterator_errors').map(({ attributes, value }) => {
    const code = Number(attributes.ede);
    return { reason: `${edeName(code)} (EDE ${code})`, count: value };
  });
  const unanswered = series('zonecut_gateway_failures').map(({ attributes, value }) => ({
    reason: `Gateway: ${String(attributes.reason)}`,
    count: value,
  }));
  return {
    problems: readings.flatMap(({ name, value }) => (value === 0 ? (ALARMS.get(name) ?? []) : [])),
    memoryBytes: sum('process_resident_memory_bytes'),
    cacheEntries: sum('zonecut_cache_entries'),
    counts: {
      cpuSeconds: sum('process_cpu_seconds'),
      queries: sum('zonecut_gateway_queries'),
      hits: sum('zonecut_gateway_hits'),
      misses: sum('zonecut_gateway_misses'),
      latency: series('zonecut_iterator_resolution_seconds').map(({ upperBound = Infinity, value }) => ({
        boundSeconds: upperBound,
        count: value,
      })),
      failures: [...errors, ...unanswered],
    },
  };
}
