/** The service that faces clients. */

import type { Stoppable } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { type Certificate, Renewal, TroubleLog, firstHostName, loadCertificate } from '@zonecut/serving';
import { formatListenUrl, isEncrypted, parseListenUrl } from '@zonecut/transport';
import { Name } from '@zonecut/wire';
import type { GatewayOptions } from './assemble.ts';
import { visibleAddresses } from './local/designations.ts';
import { observe } from './metrics.ts';
import { hasPolicyFiles, loadPolicy } from './policy/load.ts';
import { Reloader, announce, countEntries } from './policy/reloader.ts';
import { checkQueryLog, openQueryLog } from './query-log/query-log.ts';
import { certificateWarnings } from './tls/warnings.ts';
import { startCrew } from './workers/crew.ts';
import { planWorkers } from './workers/plan.ts';

export { runGatewayThread } from './workers/thread-main.ts';

export interface Gateway extends Stoppable {
  /** The URLs of `gateway.listen`, with the ports that were bound. */
  readonly listeners: readonly string[];
  /**
   * Reopens the query log, and reads the policy's files again. Never rejects: a bad file is logged, and the old
   * data stays. Absent if there is no such file.
   */
  readonly reload?: () => Promise<void>;
}

/** Throws the `ConfigError` that `startGateway` would throw for a file, or for what this host lacks. */
export async function checkGatewayFiles(config: Config): Promise<void> {
  const { gateway } = config;
  await planWorkers(config);
  await loadCertificate('gateway', gateway.tls);
  await loadPolicy(gateway);
  await checkQueryLog(gateway.queryLog);
}

/** Throws a `ConfigError` if an address cannot be listened on, or a file cannot be used. */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  const settings = options.config.gateway;
  const { listen, tls, discovery } = settings;
  const { log, meter } = options.telemetry;
  const plan = await planWorkers(options.config);
  const encrypts = listen.some((text) => isEncrypted(parseListenUrl(text).protocol));
  const certificate = encrypts ? await loadCertificate('gateway', tls) : undefined;
  const hostName = tls.name ?? (certificate && firstHostName(certificate.leaf));
  const name = hostName === undefined ? undefined : Name.parse(hostName);
  let policy = await loadPolicy(settings);
  if (hasPolicyFiles(settings)) announce(policy, log);
  const queryLog = await openQueryLog(settings.queryLog, new TroubleLog(log));

  const briefing = { policy, hostName, credentials: certificate?.credentials };
  const crew = await startCrew(options, plan.workers, briefing, queryLog).catch(async (error: unknown) => {
    await queryLog?.stop();
    throw error;
  });
  const reloader = new Reloader(settings, (data) => crew.install((policy = data)), log);

  function warnAbout({ leaf }: Certificate): void {
    const seenFrom = (hostLocal: boolean): string[] =>
      visibleAddresses(crew.bound, { override: discovery.addresses, hostLocal });
    const remote = seenFrom(false);
    for (const warning of certificateWarnings(leaf, name, remote.length > 0 ? remote : seenFrom(true)))
      log.warn(warning);
  }
  async function install(renewed: Certificate): Promise<void> {
    await crew.renew(renewed.credentials);
    warnAbout(renewed);
  }
  if (certificate) warnAbout(certificate);
  const renewal = certificate && new Renewal(certificate, install, log);

  const urls = crew.bound.map(formatListenUrl);
  const stopObserving = observe(meter, async () => [
    ...(await crew.read()),
    {
      policy_reloads: reloader.outcomes,
      query_log_entries: queryLog?.entries,
      list_entries: countEntries(policy),
    },
  ]);
  log.info({ listen: urls, ...plan }, 'gateway is listening');

  async function stop(): Promise<void> {
    renewal?.stop();
    await Promise.all([reloader.stop(), crew.stop()]);
    await queryLog?.stop();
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
