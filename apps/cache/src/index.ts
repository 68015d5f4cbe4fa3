/** The cache service: one shard of the RRsets, denials and delegations that iterators share. */

import { Status, StatusError, type Bus, type Stoppable } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { cacheV1 } from '@zonecut/contracts';
import type { Telemetry } from '@zonecut/telemetry';
import { Name, WireError } from '@zonecut/wire';
import { hostname } from 'node:os';
import { announceShard } from './announcements.ts';
import { observeShard } from './metrics.ts';
import { Shard } from './shard.ts';

export async function startCache({
  config,
  bus,
  telemetry,
}: {
  config: Config;
  bus: Bus;
  telemetry: Telemetry;
}): Promise<Stoppable> {
  const name = config.cache.shard ?? `${hostname()}-${config.admin.listen}`.replace(/[^\w-]+/g, '-');
  const shard = new Shard(config.cache.maxBytes, () => Date.now());
  const lookups = observeShard(telemetry.meter, shard);

  const server = await bus.serve(
    cacheV1.CacheService,
    {
      lookup(request) {
        const response = refusingMalformed(() => shard.lookup(request));
        lookups[response.entry ? 'hit' : 'miss']++;
        return response;
      },
      store(request) {
        refusingMalformed(() => shard.store(request));
        return {};
      },
      list: async (request) => ({ entries: await shard.list(nameIn(request)) }),
      flush: async (request) => ({ removed: await shard.flush({ ...request, name: nameIn(request) }) }),
    },
    { instance: name },
  );
  const changes = await bus.subscribe(cacheV1.CutChanged, ({ mark }) => {
    if (mark) shard.record(mark);
  });
  const announcements = await announceShard(bus, name);
  return {
    async stop() {
      await announcements.stop();
      await changes.stop();
      await server.stop();
    },
  };
}

function nameIn({ name }: { name: Uint8Array }): Name {
  return refusingMalformed(() => Name.fromWire(name));
}

function refusingMalformed<T>(handle: () => T): T {
  try {
    return handle();
  } catch (error) {
    throw error instanceof WireError ? new StatusError(Status.INVALID_ARGUMENT, error.message) : error;
  }
}
