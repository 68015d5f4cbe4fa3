import type { Meter } from '@opentelemetry/api';
import type { Shard } from './shard.ts';

/** Returns plain counters for the caller to raise; they are read at scrape time. */
export function observeShard(meter: Meter, { shelf }: Shard): { hit: number; miss: number } {
  const lookups = { hit: 0, miss: 0 };
  meter
    .createObservableCounter('zonecut_cache_lookups', {
      description: 'Look-ups, by whether an entry was found',
    })
    .addCallback((observer) => {
      for (const [result, count] of Object.entries(lookups)) observer.observe(count, { result });
    });
  meter
    .createObservableGauge('zonecut_cache_entries', { description: 'Items held by this shard' })
    .addCallback((observer) => observer.observe(shelf.count));
  meter
    .createObservableGauge('zonecut_cache_bytes', { description: 'Memory that the items take' })
    .addCallback((observer) => observer.observe(shelf.bytes));
  return lookups;
}
