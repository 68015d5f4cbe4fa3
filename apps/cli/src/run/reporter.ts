import type { Bus, Stoppable } from '@zonecut/bus';
import { consoleV1 } from '@zonecut/contracts';
import type { Metrics } from '@zonecut/telemetry';
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Readiness } from './admin.ts';
import { measure } from './report.ts';

/** However many consoles ask, the metrics are read no more often than this. */
const MIN_INTERVAL_MS = 200;

/** Tells the consoles on the bus of this process: now, whenever one asks, and as it stops. */
export async function startReporter(
  identity: Pick<consoleV1.InstanceReport, 'admin' | 'version' | 'services'>,
  { bus, metrics, readiness }: { bus: Bus; metrics: Metrics; readiness: Readiness },
): Promise<Stoppable> {
  const constant = { ...identity, id: randomUUID(), host: hostname() };
  let askedAt = -Infinity;

  async function report(leaving: boolean): Promise<void> {
    const measures = measure(await metrics.read());
    const problems = [readiness.whyUnready() ?? [], measures.problems].flat();
    bus.publish(consoleV1.InstanceReport, {
      ...constant,
      ...measures,
      problems,
      leaving,
      uptimeSeconds: process.uptime(),
    });
  }

  const subscription = await bus.subscribe(consoleV1.ReportsWanted, () => {
    if (performance.now() - askedAt < MIN_INTERVAL_MS) return;
    askedAt = performance.now();
    void report(false);
  });
  void report(false);
  return { stop: () => subscription.stop().then(() => report(true)) };
}
