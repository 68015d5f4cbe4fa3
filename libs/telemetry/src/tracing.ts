/** Tracing is off, and its SDK is not even loaded, unless the standard OTEL_* variables ask for it. */

import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { readTraceSettings } from './trace-settings.ts';

export interface Tracing {
  /** Sends the spans that are still held. */
  stop(): Promise<void>;
}

/** What a process's spans say of it. Plain data. */
export interface TraceIdentity {
  /** Used unless OTEL_SERVICE_NAME or OTEL_RESOURCE_ATTRIBUTES gives one. */
  readonly serviceName: string;
  readonly version: string;
  /** Default: a random one. */
  readonly instanceId?: string;
}

export interface TracingOptions extends TraceIdentity {
  readonly log: Pick<Logger, 'info' | 'warn' | 'error'>;
}

let identity: TraceIdentity | undefined;

/** Registers the global tracer, context manager and propagator. Undefined if tracing is not wanted. */
export async function startTracing(options: TracingOptions): Promise<Tracing | undefined> {
  const settings = readTraceSettings(process.env);
  if (settings.kind === 'refused') options.log.error(`tracing is off: ${settings.reason}`);
  if (settings.kind !== 'on') return undefined;
  const { registerTracer } = await import('./tracer.ts');
  const { serviceName, version, instanceId = randomUUID(), log } = options;
  identity = { serviceName, version, instanceId };
  return registerTracer(settings, { ...identity, log });
}

/** Settled before any service starts, so a service can leave its spans out when it is put together. */
export function isTracingOn(): boolean {
  return identity !== undefined;
}

/** For a further thread, which must start tracing for itself. Undefined if tracing is off. */
export function traceIdentity(): TraceIdentity | undefined {
  return identity;
}
