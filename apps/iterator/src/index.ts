/** The iterator service: recursion from the root, forwarding, and DNSSEC validation. */

import type { Bus, Stoppable } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { cacheV1, iteratorV1 } from '@zonecut/contracts';
import type { Telemetry } from '@zonecut/telemetry';
import { createUpstreams } from '@zonecut/upstream';
import { attempt, Name } from '@zonecut/wire';
import { Admission } from './admission.ts';
import { loadHints } from './anchors/files.ts';
import { AnchorRefresh } from './anchors/refresh.ts';
import { TrustAnchors } from './anchors/trust-anchors.ts';
import { Backoff } from './backoff.ts';
import { Outbox } from './delegation-only/outbox.ts';
import { Promises } from './delegation-only/promises.ts';
import { Watch } from './delegation-only/watch.ts';
import { systemEnvironment, type Environment } from './environment.ts';
import { Courier } from './forwarding/courier.ts';
import { ForwardZones, loadUpstreamCa } from './forwarding/zones.ts';
import { Memory } from './memory/memory.ts';
import { Shards } from './memory/shards.ts';
import { measureResolutions, observeIterator } from './metrics.ts';
import { StubZones } from './recursion/stub-zones.ts';
import { forget, type Shared } from './resolution.ts';
import { iteratorHandlers } from './service.ts';
import { Capabilities } from './upstream/capabilities.ts';
import { ServerHealth } from './upstream/health.ts';
import { ednsFlagsFor, Messenger } from './upstream/messenger.ts';
import { loadNativeP256 } from './validation/native-p256.ts';
import { SignatureChecker } from './validation/signature-checker.ts';

export async function startIterator(
  { config, bus, telemetry }: { config: Config; bus: Bus; telemetry: Telemetry },
  environment?: Environment,
): Promise<Stoppable> {
  environment ??= await systemEnvironment(config);
  const { log, meter } = telemetry;
  const { clock } = environment;
  const shards = new Shards(bus, log, config.bus.url !== undefined);
  const health = new ServerHealth(clock);
  const anchors = await TrustAnchors.load(config, log);
  const { ipv4, ipv6, padding } = config.iterator;
  const upstreams = createUpstreams({ ca: await loadUpstreamCa(config.iterator), padding, ipv4, ipv6 });
  const watch = new Watch(config.iterator.watch);
  const shared: Shared = {
    ...environment,
    config,
    hints: await loadHints(config.iterator),
    anchors,
    memory: new Memory(shards, clock),
    health,
    messenger: new Messenger(environment, health, upstreams, config.iterator),
    capabilities: new Capabilities(clock),
    admission: new Admission(config.iterator),
    signatures: new SignatureChecker(config.iterator.nativeEcdsa ? await loadNativeP256() : undefined),
    forwardZones: new ForwardZones(config.iterator),
    stubZones: new StubZones(config.iterator),
    listedZones: new Set(config.iterator.delegationOnlyZones.map((zone) => Name.parse(zone).key)),
    upstreams,
    courier: new Courier(upstreams, clock, !anchors.isEmpty, ednsFlagsFor(config.iterator)),
    promises: new Promises(watch),
    watch,
    outbox: new Outbox(bus, clock, log, watch),
    policy: undefined,
    isBootstrap: false,
    failedQuestions: new Backoff(clock),
    deadAddresses: new Backoff(clock),
    brokenChains: new Backoff(clock),
    parentChecks: new Backoff(clock),
    childChecks: new Set(),
    onDefect: (err) => log.error({ err }, 'background work failed'),
  };
  observeIterator(meter, shared, shards);
  const countResolution = measureResolutions(meter);
  const refresh = new AnchorRefresh(shared);

  const shardWatch = await shards.watch();
  const changes = await bus.subscribe(cacheV1.CutChanged, ({ mark }) => {
    if (mark) shared.memory.working.ledger.record(mark);
  });
  const flushes = await bus.subscribe(cacheV1.Flushed, ({ name: wire, subtree }) => {
    const name = attempt(() => Name.fromWire(wire));
    if (name) forget(shared, { name, subtree });
  });
  const handlers = iteratorHandlers(shared, shards, (response, seconds) => {
    countResolution(response, seconds);
    refresh.ensureStarted();
  });
  const server = await bus.serve(iteratorV1.IteratorService, handlers);
  return {
    async stop() {
      await server.stop();
      refresh.stop();
      await shared.outbox.stop();
      await upstreams.close();
      await flushes.stop();
      await changes.stop();
      await shardWatch.stop();
    },
  };
}

/** Reads every file that `startIterator` would, and throws the same `ConfigError`. */
export async function checkIteratorFiles(config: Config): Promise<void> {
  await loadHints(config.iterator);
  await TrustAnchors.load(config);
  await loadUpstreamCa(config.iterator);
}
