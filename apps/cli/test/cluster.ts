import { startNats, startZonecut, type Roots } from '@zonecut/lab';

/** Gateway, codec, two caches and two iterators, each a process of its own on one NATS server. */
export async function startCluster(roots: Roots, startBus = startNats) {
  const nats = await startBus();
  const shared = { bus: { url: nats.url }, iterator: roots };
  const caches = await Promise.all(
    ['left', 'right'].map((shard) => startZonecut({ ...shared, cache: { shard } }, ['cache'])),
  );
  const [gateway, codec, ...iterators] = await Promise.all(
    ['gateway', 'codec', 'iterator', 'iterator'].map((service) => startZonecut(shared, [service])),
  );
  return {
    address: gateway.address,
    port: gateway.port,
    gateway,
    codec,
    caches,
    iterators,
    async stop() {
      await Promise.all([gateway, codec, ...iterators, ...caches].map((service) => service.stop()));
      await nats.stop();
    },
  };
}
