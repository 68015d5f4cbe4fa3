/** Tracing is off, and its SDK is not even loaded, unless the standard OTEL_* variables ask for it. */

import type { Logger } from 'pino';
import { readTraceSettings } from './trace-settings.ts';

export interface Tracing {
  /** Sends the spans that are still held. */
  stop(): Promise<void>;
}

export interface TracingOptions {
  /** Used unless OTEL_SERVICE_NAME or OTEL_RESOURCE_ATTRIBUTES gives one. */
  readonly serviceName: string;
  readonly version: string;
  readonly log: Pick<Logger, 'info' | 'warn' | 'error'>;
}

let isOn = false;

/** Registers the global tracer, context manager and propagator. Undefined if tracing is not wanted. */
export async function startTracing(options: TracingOptions): Promise<Tracing | undefined> {
  const settings = readTraceSettings(process.env);
  if (settings.kind === 'refused') options.log.error(`tracing is off: ${settings.reason}`);
  if (settings.kind !== 'on') return undefined;
  const { registerTracer } = await import('./tracer.ts');
  isOn = true;
  return registerTracer(settings, options);
}

/** Settled before any service starts, so a service can leave its spans out when it is put together. */
export function isTracingOn(): boolean {
  return isOn;
}
