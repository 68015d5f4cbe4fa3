import type { Meter } from '@opentelemetry/api';
import type { iteratorV1 } from '@zonecut/contracts';
import { Ede, Rcode, rcodeName } from '@zonecut/wire';
import type { Shards } from './memory/shards.ts';
import type { Shared } from './resolution.ts';

/** From a look-up in the cache to the end of a query's time. */
const BOUNDS_MS = [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000];

type OnResolved = (response: iteratorV1.ResolveResponse, seconds?: number) => void;

/** Returns the way to count a resolution. A gateway's hot answers never come this way. */
export function measureResolutions(meter: Meter): OnResolved {
  const latency = meter.createHistogram('zonecut_iterator_resolution_seconds', {
    description: 'Time to resolve a query, from the cache or from servers',
    advice: { explicitBucketBoundaries: BOUNDS_MS.map((bound) => bound / 1000) },
  });
  const errors = meter.createCounter('zonecut_iterator_errors', {
    description: 'Failed resolutions, by Extended DNS Error',
  });
  const resolutions = new Map<number, number>();
  meter
    .createObservableCounter('zonecut_iterator_resolutions', { description: 'Queries resolved, by rcode' })
    .addCallback((observer) => {
      for (const [rcode, count] of resolutions) observer.observe(count, { rcode: rcodeName(rcode) });
    });
  return (response, seconds) => {
    const { rcode } = response;
    resolutions.set(rcode, (resolutions.get(rcode) ?? 0) + 1);
    if (seconds === undefined) return;
    latency.record(seconds);
    if (rcode === Rcode.SERVFAIL || rcode === Rcode.REFUSED)
      errors.add(1, { ede: response.errors[0]?.code ?? Ede.OTHER });
  };
}

/** The rest is counted in plain numbers and read at scrape time. */
export function observeIterator(meter: Meter, shared: Shared, shards: Shards): void {
  meter
    .createObservableCounter('zonecut_iterator_upstream_queries', { description: 'Queries sent to servers' })
    .addCallback((observer) => {
      for (const [transport, count] of Object.entries(shared.messenger.sent))
        observer.observe(count, { transport });
    });
  meter
    .createObservableCounter('zonecut_iterator_forwarded_queries', {
      description: 'Queries sent to forwarders',
    })
    .addCallback((observer) => {
      for (const [transport, count] of Object.entries(shared.courier.sent))
        observer.observe(count, { transport });
    });
  meter
    .createObservableCounter('zonecut_iterator_authinfo', {
      description: 'Servers asked for their capabilities, by result',
    })
    .addCallback((observer) => {
      for (const [result, count] of Object.entries(shared.capabilities.results))
        observer.observe(count, { result });
    });
  meter
    .createObservableCounter('zonecut_iterator_reports', {
      description: 'Entries for the transparency log, by result',
    })
    .addCallback((observer) => {
      for (const [result, count] of Object.entries(shared.outbox.results))
        observer.observe(count, { result });
    });
  meter
    .createObservableGauge('zonecut_iterator_reports_waiting', { description: 'Entries waiting for the bus' })
    .addCallback((observer) => observer.observe(shared.outbox.waiting.length));
  meter
    .createObservableCounter('zonecut_iterator_signature_checks', { description: 'Signatures computed' })
    .addCallback((observer) => observer.observe(shared.signatures.performed));
  meter
    .createObservableGauge('zonecut_iterator_waiting', { description: 'Queries waiting for servers' })
    .addCallback((observer) => observer.observe(shared.admission.waiting));
  meter
    .createObservableGauge('zonecut_iterator_cache_shards', { description: 'Cache shards in use' })
    .addCallback((observer) => observer.observe(shards.live.size));
}
