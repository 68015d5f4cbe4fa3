export { type AdminOptions, noSuchPath, startAdminServer } from './admin/admin-server.ts';
export { HttpError } from './admin/http-error.ts';
export {
  type HttpServer,
  type Reply,
  type Route,
  TEXT,
  expectMethod,
  listenAdvice,
  startHttpServer,
} from './admin/http-server.ts';
export { LOCAL_CALL_TYPE, type LocalCall } from './admin/local-call.ts';
export * from './admin/request.ts';
export { standardLogOutput } from './log-output.ts';
export { createLog } from './log.ts';
export { type Metrics, type Reading, createMetrics } from './metrics.ts';
export { Handover, inSpan } from './spans.ts';
export { type Telemetry, silentTelemetry } from './telemetry.ts';
export { type TraceIdentity, type Tracing, isTracingOn, startTracing, traceIdentity } from './tracing.ts';
