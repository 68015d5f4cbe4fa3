import type { Bus, Stoppable } from '@zonecut/bus';
import { ConfigError } from '@zonecut/config';
import {
  type LocalCall,
  type Metrics,
  type Route,
  TEXT,
  expectMethod,
  listenAdvice,
  startAdminServer,
} from '@zonecut/telemetry';
import { type Endpoint, formatEndpoint } from '@zonecut/transport';
import type { Logger } from 'pino';

/** A process is ready from when its services have started until it is told to stop, while it has its bus. */
export class Readiness {
  private bus: Bus | undefined;

  constructor(private readonly stop: AbortSignal) {}

  startedOn(bus: Bus): void {
    this.bus = bus;
  }

  whyUnready(): string | undefined {
    return this.whyNotServing() ?? (this.bus?.connected ? undefined : 'NATS is not connected');
  }

  whyNotServing(): string | undefined {
    if (this.stop.aborted) return 'stopping';
    return this.bus ? undefined : 'starting';
  }
}

/** Readiness but for the bus. A gateway answers known names without it, if its load balancer lets it. */
function servingProbe(readiness: Readiness): Route {
  return (path, request) => {
    expectMethod(request, 'GET', 'HEAD');
    if (path !== '/readyz/serving')
      return { status: 404, type: TEXT, body: 'not found; try /readyz/serving\n' };
    const reason = readiness.whyNotServing();
    return { status: reason === undefined ? 200 : 503, type: TEXT, body: `${reason ?? 'serving'}\n` };
  };
}

export interface Admin extends Stoppable {
  /** The address and port that were bound. */
  readonly listen: string;
  /** Routes may be added while it runs. */
  readonly localCalls: Map<string, LocalCall>;
  readonly folders: Map<string, Route>;
}

export async function startAdmin(
  listen: Endpoint,
  {
    log,
    metrics,
    readiness,
    version,
  }: { log: Logger; metrics: Metrics; readiness: Readiness; version: string },
): Promise<Admin> {
  metrics.meter.createGauge('zonecut_build_info', { description: 'Always 1.' }).record(1, { version });
  metrics.meter
    .createObservableGauge('zonecut_ready', { description: '1 while /readyz answers 200.' })
    .addCallback((result) => result.observe(readiness.whyUnready() === undefined ? 1 : 0));

  const localCalls = new Map<string, LocalCall>();
  const folders = new Map([['/readyz/', servingProbe(readiness)]]);
  try {
    const server = await startAdminServer({
      listen,
      log,
      whyUnready: () => readiness.whyUnready(),
      scrape: () => metrics.scrape(),
      localCalls,
      folders,
    });
    return {
      listen: formatEndpoint(server),
      localCalls,
      folders,
      stop: () => server.stop(),
    };
  } catch (error) {
    throw new ConfigError(`admin.listen ${formatEndpoint(listen)} ${listenAdvice(error)}`, { cause: error });
  }
}
