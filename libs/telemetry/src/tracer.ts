/** The OpenTelemetry SDK, put together as its variables say. */

import { DiagLogLevel, type TextMapPropagator, context, diag, propagation, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import {
  CompositePropagator,
  W3CBaggagePropagator,
  W3CTraceContextPropagator,
  getNumberFromEnv,
  getStringFromEnv,
  getStringListFromEnv,
  setGlobalErrorHandler,
} from '@opentelemetry/core';
import { OTLPExporterBase } from '@opentelemetry/otlp-exporter-base';
import {
  convertLegacyHttpOptions,
  createOtlpHttpExportDelegate,
} from '@opentelemetry/otlp-exporter-base/node-http';
import {
  JsonTraceSerializer,
  ProtobufTraceSerializer,
  TraceExporterMetricsHelper,
} from '@opentelemetry/otlp-transformer';
import {
  defaultResource,
  detectResources,
  envDetector,
  resourceFromAttributes,
} from '@opentelemetry/resources';
import {
  AlwaysOffSampler,
  AlwaysOnSampler,
  BatchSpanProcessor,
  ParentBasedSampler,
  type Sampler,
  type SpanExporter,
  TraceIdRatioBasedSampler,
  TracerProvider,
} from '@opentelemetry/sdk-trace';
import { hostname } from 'node:os';
import type { ExportSettings } from './trace-settings.ts';
import type { Tracing, TracingOptions } from './tracing.ts';

type Log = TracingOptions['log'];

/** A collector that is down must not hold up a restart. */
const FLUSH_TIMEOUT_MS = 2000;

/** Under load, a collector that is down fails many exports a second. */
const WARNING_INTERVAL_MS = 10_000;

const ENCODINGS = {
  'http/json': { type: 'application/json', serializer: JsonTraceSerializer },
  'http/protobuf': { type: 'application/x-protobuf', serializer: ProtobufTraceSerializer },
} as const;

export function registerTracer(
  { protocol }: ExportSettings,
  { serviceName, version, instanceId, log }: TracingOptions,
): Tracing {
  const warn = sparingly(log);
  diag.setLogger({ error: warn, warn, info: warn, debug: warn, verbose: warn }, DiagLogLevel.WARN);
  setGlobalErrorHandler(warn);

  const identity = {
    'service.name': serviceName,
    'service.version': version,
    'service.instance.id': instanceId,
    'host.name': hostname(),
  };
  const sampler = configuredSampler(log);
  const provider = new TracerProvider({
    resource: defaultResource()
      .merge(resourceFromAttributes(identity))
      .merge(detectResources({ detectors: [envDetector] })),
    sampler,
    spanLimits: {
      attributeCountLimit: spanLimit('ATTRIBUTE_COUNT'),
      attributeValueLengthLimit: spanLimit('ATTRIBUTE_VALUE_LENGTH'),
    },
    spanProcessors: [
      new BatchSpanProcessor({
        exporter: createExporter(protocol),
        scheduledDelayMillis: getNumberFromEnv('OTEL_BSP_SCHEDULE_DELAY'),
        exportTimeoutMillis: getNumberFromEnv('OTEL_BSP_EXPORT_TIMEOUT'),
        maxQueueSize: getNumberFromEnv('OTEL_BSP_MAX_QUEUE_SIZE'),
        maxExportBatchSize: getNumberFromEnv('OTEL_BSP_MAX_EXPORT_BATCH_SIZE'),
      }),
    ],
  });
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  propagation.setGlobalPropagator(new CompositePropagator({ propagators: configuredPropagators(log) }));
  trace.setGlobalTracerProvider(provider);
  log.info({ protocol }, 'tracing is on');
  return { stop: () => provider.forceFlush({ timeoutMillis: FLUSH_TIMEOUT_MS }).catch(warn) };
}

/** As the SDK's own two exporters are made. It reads the endpoint, headers, compression and certificates. */
function createExporter(protocol: ExportSettings['protocol']): SpanExporter {
  const { type, serializer } = ENCODINGS[protocol];
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- they call it too, and it has no successor yet
  const options = convertLegacyHttpOptions({}, 'TRACES', 'v1/traces', { 'Content-Type': type });
  return new OTLPExporterBase(
    createOtlpHttpExportDelegate(
      options,
      serializer,
      'otlp_http_span_exporter',
      TraceExporterMetricsHelper,
      undefined,
    ),
  );
}

function spanLimit(name: string): number | undefined {
  return getNumberFromEnv(`OTEL_SPAN_${name}_LIMIT`) ?? getNumberFromEnv(`OTEL_${name}_LIMIT`);
}

function configuredSampler(log: Log): Sampler {
  const name = getStringFromEnv('OTEL_TRACES_SAMPLER')?.trim().toLowerCase() ?? 'parentbased_always_on';
  const samplers = new Map<string, () => Sampler>([
    ['always_on', () => new AlwaysOnSampler()],
    ['always_off', () => new AlwaysOffSampler()],
    ['traceidratio', () => new TraceIdRatioBasedSampler(configuredRatio(log))],
  ]);
  const root = samplers.get(name.replace(/^parentbased_/, ''))?.();
  if (root) return name.startsWith('parentbased_') ? new ParentBasedSampler({ root }) : root;
  log.warn(`OTEL_TRACES_SAMPLER=${name} is not supported; using parentbased_always_on`);
  return new ParentBasedSampler({ root: new AlwaysOnSampler() });
}

function configuredRatio(log: Log): number {
  const ratio = Number(getStringFromEnv('OTEL_TRACES_SAMPLER_ARG') ?? 1);
  if (ratio >= 0 && ratio <= 1) return ratio;
  log.warn('OTEL_TRACES_SAMPLER_ARG must be a number from 0 to 1; using 1');
  return 1;
}

function configuredPropagators(log: Log): TextMapPropagator[] {
  const names = getStringListFromEnv('OTEL_PROPAGATORS') ?? ['tracecontext', 'baggage'];
  return [...new Set(names.map((name) => name.toLowerCase()))].flatMap((name): TextMapPropagator[] => {
    if (name === 'tracecontext') return [new W3CTraceContextPropagator()];
    if (name === 'baggage') return [new W3CBaggagePropagator()];
    if (name !== 'none') log.warn(`OTEL_PROPAGATORS: ${name} is not supported; tracecontext and baggage are`);
    return [];
  });
}

function sparingly(log: Log): (reason: unknown) => void {
  let warnedAt = -Infinity;
  return (reason) => {
    if (performance.now() - warnedAt < WARNING_INTERVAL_MS) return;
    warnedAt = performance.now();
    log.warn({ reason: String(reason) }, 'tracing has a problem');
  };
}
