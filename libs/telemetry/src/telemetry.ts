import type { Meter } from '@opentelemetry/api';
import type { Logger } from 'pino';

/** What a service reports through. Spans go through the global OpenTelemetry tracer. */
export interface Telemetry {
  readonly log: Logger;
  readonly meter: Meter;
}
