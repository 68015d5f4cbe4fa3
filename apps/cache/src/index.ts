/** The cache service: one shard of the RRsets, denials and delegations that iterators share. */

import { Status, StatusError, type Bus, type Stoppable } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { cacheV1 } from '@zonecut/contracts';
import type { Telemetry } from '@zonecut/telemetry';
import { Name, WireError } from '@zonecut/wire';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { announceShard } from './announcements.ts';
import { observeShard } from './metrics.ts';
import { Shard } from './shard.ts';
import { Snapshot, digestOfSettings } from './snapshot.ts';

/** A larger snapshot is read after the process has turned ready. Until then, iterators do without the shard. */
const MAX_START_DELAY_MS = 1000;

export async function startCache({
  config,
  bus,
  telemetry,
  isDaemon = false,
}: {
  config: Config;
  bus: Bus;
  telemetry: Telemetry;
  /** The cache of a command that ends by itself must leave the daemon's snapshot alone. */
  isDaemon?: boolean;
}): Promise<Stoppable> {
  const name = config.cache.shard ?? `${hostname()}-${config.admin.listen}`.replace(/[^\w-]+/g, '-');
  const shard = new Shard(config.cache.maxBytes, () => Date.now());
  const lookups = observeShard(telemetry.meter, shard);
  const changes = await bus.subscribe(cacheV1.CutChanged, ({ mark }) => {
    if (mark) shard.record(mark);
  });

  // Without NATS there is no other shard, and a container's host name changes at each start.
  const owner = config.bus.url === undefined ? (config.cache.shard ?? 'local') : name;
  const settings = await digestOfSettings(config);
  const file = new Snapshot(config.dataDir, { shard: owner, settings }, telemetry.log, () => Date.now());
  if (isDaemon && !config.cache.snapshot) await file.discard();
  const snapshot = isDaemon && config.cache.snapshot ? file : undefined;

  // No call is taken before the snapshot is in, so nothing in it can displace newer data or outlive a flush.
  const restored = Promise.resolve(snapshot?.restore(shard));
  const serving = restored.then(() => serveShard(bus, name, shard, lookups));
  await Promise.race([serving, sleep(MAX_START_DELAY_MS, undefined, { ref: false })]);
  return {
    async stop() {
      await restored;
      // Serving begins only once NATS is there, which stopping must not wait for.
      if (bus.connected) await (await serving).stop();
      await changes.stop();
      await snapshot?.save(shard);
    },
  };
}

async function serveShard(
  bus: Bus,
  name: string,
  shard: Shard,
  lookups: ReturnType<typeof observeShard>,
): Promise<Stoppable> {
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
  const announcements = await announceShard(bus, name);
  return {
    async stop() {
      await announcements.stop();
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
