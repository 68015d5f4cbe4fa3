import type { Meter } from '@opentelemetry/api';
import { rcodeName } from '@zonecut/wire';
import type { Shards } from './memory/shards.ts';
import type { Shared } from './resolution.ts';

/** Everything is counted in plain numbers and read at scrape time. Returns the way to count a resolution. */
export function observeIterator(meter: Meter, shared: Shared, shards: Shards): (rcode: number) => void {
  const resolutions = new Map<number, number>();
  meter
    .createObservableCounter('zonecut_iterator_resolutions', { description: 'Queries resolved, by rcode' })
    .addCallback((observer) => {
      for (const [rcode, count] of resolutions) observer.observe(count, { rcode: rcodeName(rcode) });
    });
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
    .addCallback((observer) => observer.observe(shared.admission.waiting.size));
  meter
    .createObservableGauge('zonecut_iterator_cache_shards', { description: 'Cache shards in use' })
    .addCallback((observer) => observer.observe(shards.live.size));
  return (rcode) => resolutions.set(rcode, (resolutions.get(rcode) ?? 0) + 1);
}
