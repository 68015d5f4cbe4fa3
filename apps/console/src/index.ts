/** The console: a web page and its API on the admin address. It knows the other services only through the bus. */

import type { Bus, Stoppable } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { type Route, type Telemetry, isLoopback } from '@zonecut/telemetry';
import { parseEndpoint } from '@zonecut/transport';
import { routeFor } from './http/route.ts';
import { loadToken } from './http/token.ts';

export interface Console extends Stoppable {
  /** For the admin address. */
  readonly folder: readonly [prefix: string, route: Route];
}

export async function startConsole({
  config,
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

  const route = routeFor({}, { listensOn, hosts: config.console.hosts, token });
  return { folder: ['/', route], stop: () => Promise.resolve() };
}

/** Rejects with a `ConfigError` if the token is not usable. */
export async function checkConsoleFiles(config: Config): Promise<void> {
  await loadToken(config.console);
}
