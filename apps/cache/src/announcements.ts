import type { Bus, Stoppable } from '@zonecut/bus';
import { cacheV1 } from '@zonecut/contracts';

/** An iterator drops a shard after one failed call; this is how soon it takes the shard back. */
const ANNOUNCE_EVERY_MS = 2000;

/** Tells iterators that the shard is there, until stopped. */
export async function announceShard(bus: Bus, shard: string): Promise<Stoppable> {
  const announce = (): void => bus.publish(cacheV1.ShardAnnounced, { shard, leaving: false });
  const rollCall = await bus.subscribe(cacheV1.ShardsWanted, announce);
  const timer = setInterval(announce, ANNOUNCE_EVERY_MS).unref();
  announce();
  return {
    async stop() {
      clearInterval(timer);
      await rollCall.stop();
      bus.publish(cacheV1.ShardAnnounced, { shard, leaving: true });
    },
  };
}
