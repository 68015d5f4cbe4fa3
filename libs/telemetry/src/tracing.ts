/** Tracing is off, and its SDK is not even loaded, unless the standard OTEL_* variables ask for it. */

import type { Logger } from 'pino';

export interface Tracing {
  /** Sends the spans that are still held. */
  stop(): Promise<void>;
}

export interface TracingOptions {
  /** Used unless OTEL_SERVICE_NAME or OTEL_RESOURCE_ATTRIBUTES gives one. */
  readonly serviceName: string;
  readonly version: string;
  readonly log: Logger;
}

/** Registers the global tracer, context manager and propagator. Undefined if tracing is not wanted. */
export async function startTracing(options: TracingOptions): Promise<Tracing | undefined> {
  if (!isTracingWanted(options.log)) return undefined;
  const { registerTracer } = await import('./tracer.ts');
  return registerTracer(options);
}

function isTracingWanted(log: Logger): boolean {
  const read = (name: string): string => process.env[name]?.trim().toLowerCase() ?? '';
  const exporter = read('OTEL_TRACES_EXPORTER');
  if (read('OTEL_SDK_DISABLED') === 'true' || exporter === 'none') return false;
  if (exporter === '')
    return read('OTEL_EXPORTER_OTLP_ENDPOINT') !== '' || read('OTEL_EXPORTER_OTLP_TRACES_ENDPOINT') !== '';
  if (exporter !== 'otlp') log.warn('tracing is off: OTEL_TRACES_EXPORTER must be otlp or none');
  return exporter === 'otlp';
}
