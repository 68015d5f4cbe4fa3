/** The translog service: a Merkle log of what delegation-only zones should not have done, which anyone can verify. */

import type { Bus, Stoppable } from '@zonecut/bus';
import type { Config, ConfigError } from '@zonecut/config';
import { translogV1 } from '@zonecut/contracts';
import { loadPolicy } from '@zonecut/evidence';
import type { Route, Telemetry } from '@zonecut/telemetry';
import { join } from 'node:path';
import { handlersFor } from './calls.ts';
import { Custody } from './custody.ts';
import { startFeed } from './feed.ts';
import { PREFIX, listenInPublic, routeFor } from './http.ts';
import { Intake } from './intake.ts';
import { observeLog } from './metrics.ts';
import { startScrub } from './scrub.ts';
import { LogStore } from './store/log-store.ts';

export interface Translog extends Stoppable {
  /** For the admin address. */
  readonly folder: readonly [prefix: string, route: Route];
  /** Resolves with the reason if the log stops for good, which may be from the start. */
  readonly halted: Promise<ConfigError>;
}

/** Trouble with the log's own files halts it and does not reject, since a resolver beside it should go on. */
export async function startTranslog({
  config,
  bus,
  telemetry: { log, meter },
}: {
  config: Config;
  bus: Bus;
  telemetry: Telemetry;
}): Promise<Translog> {
  const policy = await loadPolicy(config);
  const custody = new Custody(log);
  const counts = observeLog(meter, custody);
  const intake = new Intake(custody, policy, counts, log);
  const route = routeFor(custody);

  const parts: Stoppable[] = [{ stop: () => intake.drain().then(() => custody.close()) }];
  const stop = async (): Promise<void> => {
    for (const part of parts.splice(0).reverse()) await part.stop();
  };
  try {
    await custody.open(() => LogStore.open(join(config.dataDir, 'translog'), config.translog));
    const store = custody.running;
    // A second writer must not take the calls or the address of the first.
    if (store) {
      const { listen } = config.translog;
      if (listen !== undefined) parts.push(await listenInPublic(listen, route, log));
      parts.push(
        await bus.serve(translogV1.TranslogService, handlersFor(custody, intake)),
        startScrub(custody),
      );
      log.info({ vkey: store.vkey, entries: store.published.snapshot.size }, 'the transparency log is open');
    }
    parts.push(startFeed({ bus, isDurable: config.bus.url !== undefined, custody, intake, counts, log }));
  } catch (error) {
    await stop();
    throw error;
  }
  return { folder: [PREFIX, route], halted: custody.halted, stop };
}
