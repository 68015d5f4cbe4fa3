/** One thread's sockets, and all that lies behind them. Every thread runs this, the main one too. */

import { openListeners, renewListeners, stopListeners } from '@zonecut/serving';
import { ConnectionTable, type Credentials, type ListenUrl } from '@zonecut/transport';
import { Name } from '@zonecut/wire';
import { type GatewayOptions, assemble } from '../assemble.ts';
import { followChanges } from '../hot/voiding.ts';
import { createJsonForm } from '../json-form.ts';
import type { LimitTables } from '../limits/tables.ts';
import { type Readings, readThread } from '../metrics.ts';
import type { PolicyData } from '../policy/load.ts';
import { LoggingResponder } from '../query-log/logging-responder.ts';
import type { LogOutput } from '../query-log/output.ts';
import { FORMATS } from '../query-log/query-log.ts';
import { QueryResponder } from '../responder.ts';
import { traced } from '../tracing/traced.ts';

/** What the main thread has read from files. Plain data. */
export interface Briefing {
  readonly policy: PolicyData;
  readonly hostName: string | undefined;
  readonly credentials: Credentials | undefined;
}

export interface Place {
  /** The main thread is 0. */
  readonly thread: number;
  readonly listen: readonly string[];
  /** Those of all the gateway's listeners, once the main thread has bound them. */
  readonly bound?: readonly ListenUrl[];
  /** Set if it is one of several. */
  readonly sharedLimits: LimitTables | undefined;
}

export interface Worker {
  install(policy: PolicyData): Promise<void> | void;
  renew(credentials: Credentials): Promise<void> | void;
  read(): Promise<Readings> | Readings;
  /** Takes no more queries, and resolves once those in hand are answered. */
  stop(): Promise<void>;
}

/** Throws a `ConfigError` if an address cannot be listened on. */
export async function startWorker(
  options: GatewayOptions,
  place: Place,
  { policy, hostName, credentials }: Briefing,
  queryLog: Pick<LogOutput, 'write'> | undefined,
): Promise<Worker & { readonly bound: readonly ListenUrl[] }> {
  const { gateway: settings, nativeUdp } = options.config;
  const name = hostName === undefined ? undefined : Name.parse(hostName);
  const parts = assemble(options, policy, name, place.sharedLimits);
  const format = FORMATS[settings.queryLog.format];
  const { responder, aroundRequest } = traced(new QueryResponder(parts), parts, settings.tracing);
  const connections = new ConnectionTable({
    total: settings.maxConnections,
    perClient: settings.maxConnectionsPerClient,
    clients: parts.allowed,
  });

  const changes = await followChanges(options.bus, parts.hot.changes);
  const listeners = await openListeners('gateway', place.listen, {
    responder: queryLog
      ? new LoggingResponder(responder, parts.counters, (exchange) => queryLog.write(format(exchange)))
      : responder,
    aroundRequest,
    connections,
    native: nativeUdp,
    sharesPort: settings.workers !== 1,
    claimsPort: place.thread === 0,
    credentials,
    json: createJsonForm(options.bus, parts.trouble),
    idleTimeoutMs: settings.idleTimeout * 1000,
    onError: (error) => parts.trouble.warn(`a listener reports: ${error.message}`),
  }).catch(async (error: unknown) => {
    await changes.stop();
    throw error;
  });
  const bound = place.bound ?? listeners.map(({ url }) => url);
  parts.local.publish(bound);

  return {
    bound,
    install: (data) => parts.policy.install(data),
    renew: (renewed) => renewListeners(listeners, renewed),
    read: () => readThread(place.thread, { ...parts, connections }),
    async stop() {
      await stopListeners(listeners);
      await parts.resolver.stop();
      await changes.stop();
    },
  };
}
