/** The service that serves zone files, with what packaged servers lack: DELEG and AUTHINFO. */

import type { Stoppable } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import {
  Renewal,
  TroubleLog,
  loadCertificate,
  openListeners,
  renewListeners,
  stopListeners,
  untimeliness,
} from '@zonecut/serving';
import type { Telemetry } from '@zonecut/telemetry';
import { AddressSet, ConnectionTable, type JsonForm, formatListenUrl } from '@zonecut/transport';
import { TextError } from '@zonecut/wire';
import { Catalog } from './answer/catalog.ts';
import { ConfiguredZone, authInfoOf } from './configured-zone.ts';
import { AuthorityResponder } from './message/responder.ts';
import { Upkeep } from './upkeep.ts';

export type { ConfiguredZone };

/** As the gateway's defaults: within the usual limit on descriptors, and enough for a resolver behind NAT. */
const CONNECTIONS = { total: 1000, perClient: 100 };

/** RFC 7766 §6.2.3 asks for a few seconds. */
const IDLE_TIMEOUT_MS = 10_000;

const NO_JSON: JsonForm = {
  toQuery() {
    throw new TextError('this server takes only the "dns" parameter');
  },
  fromReply: () => Promise.resolve(undefined),
};

export interface Authority extends Stoppable {
  /** The URLs of `authority.listen`, with the ports that were bound. */
  readonly urls: readonly string[];
  /** Reads every zone's files again, soon. */
  reload(): void;
}

/** `tell` hears of it if keys have to be made. */
export function configuredZones(config: Config, tell: (note: string) => void): ConfiguredZone[] {
  return config.authority.zones.map((entry) => new ConfiguredZone(entry, config, tell));
}

/** Throws the `ConfigError` that `startAuthority` would throw for a file. Writes nothing. */
export async function checkAuthorityFiles(config: Config): Promise<void> {
  await loadCertificate('authority', config.authority.tls);
  for (const zone of configuredZones(config, () => undefined)) await zone.check();
}

/** Throws a `ConfigError` if a zone, its keys or the certificate cannot be used, or an address cannot be bound. */
export async function startAuthority({
  config,
  telemetry,
}: {
  config: Config;
  telemetry: Telemetry;
}): Promise<Authority> {
  const { listen, tls, signatureLifetime, authinfo } = config.authority;
  const { log, meter } = telemetry;
  const certificate = await loadCertificate('authority', tls);
  const untimely = certificate && untimeliness(certificate.leaf);
  if (untimely) log.warn(`the certificate ${untimely}`);

  const catalog = new Catalog(authInfoOf(config));
  const zones = configuredZones(config, (note) => log.warn(note)).map(
    (zone) => new Upkeep(zone, { catalog, signatureLifetime, log }),
  );
  function abandon(error: unknown): never {
    for (const zone of zones) zone.stop();
    throw error;
  }
  for (const zone of zones) await zone.start().catch(abandon);

  const trouble = new TroubleLog(log);
  const replies = meter.createCounter('zonecut_authority_replies', { description: 'Replies made.' });
  const takesSubnets = authinfo['ecs-supported'] === true;
  const listeners = await openListeners('authority', listen, {
    responder: new AuthorityResponder({ catalog, takesSubnets, replies, trouble }),
    connections: new ConnectionTable({ ...CONNECTIONS, clients: new AddressSet(['0.0.0.0/0', '::/0']) }),
    credentials: certificate?.credentials,
    json: NO_JSON,
    idleTimeoutMs: IDLE_TIMEOUT_MS,
    onError: (error) => trouble.warn(`a listener reports: ${error.message}`),
  }).catch(abandon);
  const renewal =
    certificate && new Renewal(certificate, ({ credentials }) => renewListeners(listeners, credentials), log);

  meter
    .createObservableGauge('zonecut_authority_outdated_zones', {
      description: 'Zones whose files were refused.',
    })
    .addCallback((result) => result.observe(zones.filter(({ isOutdated }) => isOutdated).length));
  const urls = listeners.map(({ url }) => formatListenUrl(url));
  log.info({ listen: urls }, 'authority is listening');
  return {
    urls,
    reload: () => zones.forEach((zone) => zone.reload()),
    async stop() {
      renewal?.stop();
      for (const zone of zones) zone.stop();
      await stopListeners(listeners);
    },
  };
}
