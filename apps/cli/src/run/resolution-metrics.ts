/** Times the iterator's resolutions where they leave the bus. A gateway's hot answers never come this way. */

import type { Bus, Handlers } from '@zonecut/bus';
import { iteratorV1 } from '@zonecut/contracts';
import type { Telemetry } from '@zonecut/telemetry';
import { Ede, Rcode } from '@zonecut/wire';

export const LATENCY_METRIC = 'zonecut_iterator_resolution_seconds';
export const ERRORS_METRIC = 'zonecut_iterator_errors';

/** From a look-up in the cache to the end of a query's time. */
const BOUNDS_MS = [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000];

type IteratorHandlers = Handlers<typeof iteratorV1.IteratorService>;

export function withResolutionMetrics(bus: Bus, meter: Telemetry['meter']): Bus {
  return {
    get connected() {
      return bus.connected;
    },
    serve(service, handlers, options) {
      if (!Object.is(service, iteratorV1.IteratorService)) return bus.serve(service, handlers, options);
      return bus.serve(
        iteratorV1.IteratorService,
        measured(handlers as unknown as IteratorHandlers, meter),
        options,
      );
    },
    client: (service) => bus.client(service),
    publish: (type, event) => bus.publish(type, event),
    subscribe: (type, listener) => bus.subscribe(type, listener),
    queue: (type) => bus.queue(type),
    close: () => bus.close(),
  };
}

function measured(handlers: IteratorHandlers, meter: Telemetry['meter']): IteratorHandlers {
  const latency = meter.createHistogram(LATENCY_METRIC, {
    description: 'Time to resolve a query, from the cache or from servers',
    advice: { explicitBucketBoundaries: BOUNDS_MS.map((bound) => bound / 1000) },
  });
  const errors = meter.createCounter(ERRORS_METRIC, {
    description: 'Failed resolutions, by Extended DNS Error',
  });
  return {
    ...handlers,
    async resolve(request, context) {
      const startedAt = performance.now();
      const response = await handlers.resolve(request, context);
      latency.record((performance.now() - startedAt) / 1000);
      if (response.rcode === Rcode.SERVFAIL || response.rcode === Rcode.REFUSED)
        errors.add(1, { ede: response.errors[0]?.code ?? Ede.OTHER });
      return response;
    },
  };
}
