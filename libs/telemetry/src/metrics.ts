import type { Attributes, Meter } from '@opentelemetry/api';
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import {
  DataPointType,
  MeterProvider,
  type MetricData,
  type ResourceMetrics,
} from '@opentelemetry/sdk-metrics';
import type { Logger } from 'pino';

/** One series. A histogram gives one for each bucket, which counts that bucket alone. */
export interface Reading {
  readonly name: string;
  readonly attributes: Attributes;
  readonly value: number;
  readonly upperBound?: number;
}

export interface Metrics {
  readonly meter: Meter;
  /** The current values in Prometheus's text format. */
  scrape(): Promise<string>;
  read(): Promise<Reading[]>;
}

/** Nothing runs in the background: observed values are read when they are scraped. */
export function createMetrics(log: Logger): Metrics {
  const reader = new PrometheusExporter({ preventServerStart: true });
  const meter = new MeterProvider({ readers: [reader] }).getMeter('zonecut');
  const [withoutTargetInfo, withoutScopeInfo] = [true, true];
  const serializer = new PrometheusSerializer('', false, undefined, withoutTargetInfo, withoutScopeInfo);
  observeProcess(meter);
  const collect = async (): Promise<ResourceMetrics> => {
    const { resourceMetrics, errors } = await reader.collect();
    for (const error of errors) log.error({ err: error }, 'a metric could not be read');
    return resourceMetrics;
  };
  return {
    meter,
    scrape: async () => serializer.serialize(await collect()),
    read: async () => (await collect()).scopeMetrics.flatMap(({ metrics }) => metrics.flatMap(readingsOf)),
  };
}

function readingsOf(metric: MetricData): Reading[] {
  const { name } = metric.descriptor;
  switch (metric.dataPointType) {
    case DataPointType.SUM:
    case DataPointType.GAUGE:
      return metric.dataPoints.map(({ attributes, value }) => ({ name, attributes, value }));
    case DataPointType.HISTOGRAM:
      return metric.dataPoints.flatMap(({ attributes, value: { buckets } }) =>
        buckets.counts.map((value, at) => ({
          name,
          attributes,
          value,
          upperBound: buckets.boundaries[at] ?? Infinity,
        })),
      );
    default:
      return [];
  }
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
