import type { Meter } from '@opentelemetry/api';
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import type { Logger } from 'pino';

export interface Metrics {
  readonly meter: Meter;
  /** The current values in Prometheus's text format. */
  scrape(): Promise<string>;
}

/** Nothing runs in the background: observed values are read when they are scraped. */
export function createMetrics(log: Logger): Metrics {
  const reader = new PrometheusExporter({ preventServerStart: true });
  const meter = new MeterProvider({ readers: [reader] }).getMeter('zonecut');
  const [withoutTargetInfo, withoutScopeInfo] = [true, true];
  const serializer = new PrometheusSerializer('', false, undefined, withoutTargetInfo, withoutScopeInfo);
  observeProcess(meter);
  return {
    meter,
    async scrape() {
      const { resourceMetrics, errors } = await reader.collect();
      for (const error of errors) log.error({ err: error }, 'a metric could not be read');
      return serializer.serialize(resourceMetrics);
    },
  };
}

/** Under the names that Prometheus's own client libraries use. */
function observeProcess(meter: Meter): void {
  meter
    .createObservableCounter('process_cpu_seconds', { description: 'User and system CPU time.' })
    .addCallback((result) => {
      const { user, system } = process.cpuUsage();
      result.observe((user + system) / 1e6);
    });
  meter
    .createObservableGauge('process_resident_memory_bytes', { description: 'Resident memory.' })
    .addCallback((result) => result.observe(process.memoryUsage.rss()));
  meter
    .createObservableGauge('process_start_time_seconds', { description: 'When the process started.' })
    .addCallback((result) => result.observe(performance.timeOrigin / 1000));
}
