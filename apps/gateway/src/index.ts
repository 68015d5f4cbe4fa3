/** The service that faces clients. */

import type { Stoppable } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import {
  type Certificate,
  Renewal,
  firstHostName,
  loadCertificate,
  openListeners,
  renewListeners,
  stopListeners,
} from '@zonecut/serving';
import { ConnectionTable, formatListenUrl, isEncrypted, parseListenUrl } from '@zonecut/transport';
import { Name } from '@zonecut/wire';
import { type GatewayOptions, assemble } from './assemble.ts';
import { followChanges } from './hot/voiding.ts';
import { createJsonForm } from './json-form.ts';
import { visibleAddresses } from './local/designations.ts';
import { observe } from './metrics.ts';
import { hasPolicyFiles, loadPolicy } from './policy/load.ts';
import { Reloader, announce } from './policy/reloader.ts';
import { LoggingResponder } from './query-log/logging-responder.ts';
import { FORMATS, checkQueryLog, openQueryLog } from './query-log/query-log.ts';
import { QueryResponder } from './responder.ts';
import { certificateWarnings } from './tls/warnings.ts';

export interface Gateway extends Stoppable {
  /** The URLs of `gateway.listen`, with the ports that were bound. */
  readonly listeners: readonly string[];
  /**
   * Reopens the query log, and reads the policy's files again. Never rejects: a bad file is logged, and the old
   * data stays. Absent if there is no such file.
   */
  readonly reload?: () => Promise<void>;
}

/** Throws the `ConfigError` that `startGateway` would throw for a file. */
export async function checkGatewayFiles({ gateway }: Config): Promise<void> {
  await loadCertificate('gateway', gateway.tls);
  await loadPolicy(gateway);
  await checkQueryLog(gateway.queryLog);
}

/** Throws a `ConfigError` if an address cannot be listened on, or a file cannot be used. */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  const settings = options.config.gateway;
  const { listen, maxConnections, maxConnectionsPerClient, idleTimeout, tls, discovery } = settings;
  const { log, meter } = options.telemetry;
  const encrypts = listen.some((text) => isEncrypted(parseListenUrl(text).protocol));
  const certificate = encrypts ? await loadCertificate('gateway', tls) : undefined;
  const hostName = tls.name ?? (certificate && firstHostName(certificate.leaf));
  const name = hostName === undefined ? undefined : Name.parse(hostName);
  const parts = assemble(options, await loadPolicy(settings), name);
  const reloader = new Reloader(settings, (data) => parts.policy.install(data), log);
  if (hasPolicyFiles(settings)) announce(parts.policy.current.data, log);
  const queryLog = await openQueryLog(settings.queryLog, parts.trouble);
  const format = FORMATS[settings.queryLog.format];
  const responder = new QueryResponder(parts);
  const connections = new ConnectionTable({
    total: maxConnections,
    perClient: maxConnectionsPerClient,
    clients: parts.allowed,
  });

  const changes = await followChanges(options.bus, parts.hot.changes);
  const listeners = await openListeners('gateway', listen, {
    responder: queryLog
      ? new LoggingResponder(responder, parts.counters, (exchange) => queryLog.write(format(exchange)))
      : responder,
    connections,
    native: options.config.nativeUdp,
    credentials: certificate?.credentials,
    json: createJsonForm(options.bus, parts.trouble),
    idleTimeoutMs: idleTimeout * 1000,
    onError: (error) => parts.trouble.warn(`a listener reports: ${error.message}`),
  }).catch(async (error: unknown) => {
    await changes.stop();
    await queryLog?.stop();
    throw error;
  });
  const bound = listeners.map(({ url }) => url);
  parts.local.publish(bound);

  function warnAbout({ leaf }: Certificate): void {
    const seenFrom = (hostLocal: boolean): string[] =>
      visibleAddresses(bound, { override: discovery.addresses, hostLocal });
    const remote = seenFrom(false);
    for (const warning of certificateWarnings(leaf, name, remote.length > 0 ? remote : seenFrom(true)))
      log.warn(warning);
  }
  function install(renewed: Certificate): void {
    renewListeners(listeners, renewed.credentials);
    warnAbout(renewed);
  }
  if (certificate) warnAbout(certificate);
  const renewal = certificate && new Renewal(certificate, install, log);

  const urls = bound.map(formatListenUrl);
  const stopObserving = observe(meter, { ...parts, connections, reloader, queryLog });
  log.info({ listen: urls }, 'gateway is listening');

  async function stop(): Promise<void> {
    renewal?.stop();
    await stopListeners(listeners);
    await parts.resolver.stop();
    await reloader.stop();
    await queryLog?.stop();
    await changes.stop();
    stopObserving();
  }
  async function reload(): Promise<void> {
    queryLog?.reopen();
    if (hasPolicyFiles(settings)) await reloader.reload();
  }
  const hasFiles = hasPolicyFiles(settings) || queryLog !== undefined;
  let stopped: Promise<void> | undefined;
  return { listeners: urls, stop: () => (stopped ??= stop()), ...(hasFiles && { reload }) };
}
