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
import { QueryResponder } from './responder.ts';
import { certificateWarnings } from './tls/warnings.ts';

export interface Gateway extends Stoppable {
  /** The URLs of `gateway.listen`, with the ports that were bound. */
  readonly listeners: readonly string[];
}

/** Throws the `ConfigError` that `startGateway` would throw for a file. */
export async function checkGatewayFiles({ gateway }: Config): Promise<void> {
  await loadCertificate('gateway', gateway.tls);
}

/** Throws a `ConfigError` if an address cannot be listened on, or the certificate cannot be used. */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  const { listen, maxConnections, maxConnectionsPerClient, idleTimeout, tls, discovery } =
    options.config.gateway;
  const { log, meter } = options.telemetry;
  const encrypts = listen.some((text) => isEncrypted(parseListenUrl(text).protocol));
  const certificate = encrypts ? await loadCertificate('gateway', tls) : undefined;
  const hostName = tls.name ?? (certificate && firstHostName(certificate.leaf));
  const name = hostName === undefined ? undefined : Name.parse(hostName);
  const parts = assemble(options, name);
  const connections = new ConnectionTable({
    total: maxConnections,
    perClient: maxConnectionsPerClient,
    clients: parts.allowed,
  });

  const changes = await followChanges(options.bus, parts.hot.changes);
  const listeners = await openListeners('gateway', listen, {
    responder: new QueryResponder(parts),
    connections,
    credentials: certificate?.credentials,
    json: createJsonForm(options.bus, parts.trouble),
    idleTimeoutMs: idleTimeout * 1000,
    onError: (error) => parts.trouble.warn(`a listener reports: ${error.message}`),
  }).catch(async (error: unknown) => {
    await changes.stop();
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
  const stopObserving = observe(meter, { ...parts, connections });
  log.info({ listen: urls }, 'gateway is listening');

  async function stop(): Promise<void> {
    renewal?.stop();
    await stopListeners(listeners);
    await parts.resolver.stop();
    await changes.stop();
    stopObserving();
  }
  let stopped: Promise<void> | undefined;
  return { listeners: urls, stop: () => (stopped ??= stop()) };
}
