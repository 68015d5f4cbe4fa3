export { type Telemetry, silentTelemetry } from './telemetry.ts';
