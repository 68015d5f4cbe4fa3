/** The console: a web page and its API on the admin address. It knows the other services only through the bus. */

import type { Bus, Stoppable } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { type Route, type Telemetry, isLoopback } from '@zonecut/telemetry';
import { parseEndpoint } from '@zonecut/transport';
import { z } from 'zod';
import { cacheCalls } from './calls/cache.ts';
import { type CallsOf, endpointsFor } from './calls/call.ts';
import { decodeCalls } from './calls/decode.ts';
import { explainCalls } from './calls/explain.ts';
import { logCalls } from './calls/log.ts';
import { scannerCalls } from './calls/scanner.ts';
import { Fleet } from './fleet/fleet.ts';
import { startRollCall } from './fleet/roll-call.ts';
import { routeFor } from './http/route.ts';
import { loadToken } from './http/token.ts';

export interface Console extends Stoppable {
  /** For the admin address. */
  readonly folder: readonly [prefix: string, route: Route];
}

export async function startConsole({
  config,
  bus,
  telemetry: { log },
}: {
  config: Config;
  bus: Bus;
  telemetry: Telemetry;
}): Promise<Console> {
  const token = await loadToken(config.console);
  const listensOn = parseEndpoint(config.admin.listen, 0).address;
  if (token === undefined && !isLoopback(listensOn))
    log.info("admin.listen is beyond loopback, so the console's API is closed; set console.token to open it");

  const fleet = new Fleet(Date.now());
  const rollCall = await startRollCall(bus, fleet);
  const calls: CallsOf<''> = {
    overview: {
      service: 'console',
      request: z.strictObject({ range: z.enum(['5m', '1h', '24h']) }),
      answer({ range }) {
        rollCall.hurry();
        return fleet.overview(range, Date.now());
      },
    },
    ...explainCalls(bus, config.codePoints),
    ...cacheCalls(bus, log),
    ...scannerCalls(bus, log),
    ...logCalls(bus, config),
    ...decodeCalls(bus),
  };
  const route = routeFor(endpointsFor(calls, fleet), { listensOn, hosts: config.console.hosts, token });
  return { folder: ['/', route], stop: () => rollCall.stop() };
}

/** Rejects with a `ConfigError` if the token is not usable. */
export async function checkConsoleFiles(config: Config): Promise<void> {
  await loadToken(config.console);
}
