import { type Meter, createNoopMeter } from '@opentelemetry/api';
import { type Logger, pino } from 'pino';

/** What a service reports through. Spans go through the global OpenTelemetry tracer. */
export interface Telemetry {
  readonly log: Logger;
  readonly meter: Meter;
}

/** Discards everything. */
export function silentTelemetry(): Telemetry {
  return { log: pino({ enabled: false }), meter: createNoopMeter() };
}
