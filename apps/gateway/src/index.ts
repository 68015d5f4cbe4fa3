/** The service that faces clients. */

import type { Stoppable } from '@zonecut/bus';
import { ConnectionTable, formatListenUrl } from '@zonecut/transport';
import { type GatewayOptions, assemble } from './assemble.ts';
import { openListeners, stopListeners } from './listeners.ts';
import { observe } from './metrics.ts';
import { QueryResponder } from './responder.ts';

export interface Gateway extends Stoppable {
  /** The URLs of `gateway.listen`, with the ports that were bound. */
  readonly listeners: readonly string[];
}

/** Throws a `ConfigError` if an address cannot be listened on. */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  const { listen, maxConnections, maxConnectionsPerClient, idleTimeout } = options.config.gateway;
  const { log, meter } = options.telemetry;
  const parts = assemble(options);
  const connections = new ConnectionTable({
    total: maxConnections,
    perClient: maxConnectionsPerClient,
    clients: parts.allowed,
  });

  const listeners = await openListeners(listen, {
    responder: new QueryResponder(parts),
    connections,
    idleTimeoutMs: idleTimeout * 1000,
    onError: (error) => parts.trouble.warn(`a listener reports: ${error.message}`),
  });
  const urls = listeners.map(({ url }) => formatListenUrl(url));
  const stopObserving = observe(meter, { ...parts, connections });
  log.info({ listen: urls }, 'gateway is listening');

  async function stop(): Promise<void> {
    await stopListeners(listeners);
    await parts.resolver.stop();
    stopObserving();
  }
  let stopped: Promise<void> | undefined;
  return { listeners: urls, stop: () => (stopped ??= stop()) };
}
