import { context, diag, propagation, trace } from '@opentelemetry/api';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { startTracing } from './index.ts';

let collector, exports, log;

beforeEach(async () => {
  exports = [];
  log = { warn: vi.fn() };
  collector = createServer(async (request, response) => {
    exports.push({ path: request.url, ...(await json(request)) });
    response.end('{}');
  });
  await once(collector.listen(0, '127.0.0.1'), 'listening');
  for (const name of Object.keys(process.env)) if (name.startsWith('OTEL_')) vi.stubEnv(name, undefined);
  vi.stubEnv('OTEL_EXPORTER_OTLP_ENDPOINT', `http://127.0.0.1:${collector.address().port}`);
});

afterEach(() => {
  collector.close().closeAllConnections();
  for (const api of [trace, context, propagation, diag]) api.disable();
  vi.unstubAllEnvs();
});

function start(variables = {}) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  return startTracing({ serviceName: 'zonecut-cache', version: '1.2.3', log });
}

const startSpan = () => trace.getTracer('test').startSpan('work');

test.each([
  { OTEL_EXPORTER_OTLP_ENDPOINT: undefined },
  { OTEL_SDK_DISABLED: 'TRUE' },
  { OTEL_TRACES_EXPORTER: 'none' },
  { OTEL_TRACES_EXPORTER: 'zipkin' },
])('tracing stays off with %o', async (variables) => {
  expect(await start(variables)).toBeUndefined();
  expect(startSpan().isRecording()).toBe(false);
});

test.each([
  [{}, 'zonecut-cache'],
  [{ OTEL_SERVICE_NAME: 'edge' }, 'edge'],
])('with an endpoint and %o, spans reach the collector as %s', async (variables, serviceName) => {
  const tracing = await start(variables);
  startSpan().end();
  await tracing.stop();
  await vi.waitFor(() => expect(exports).toHaveLength(1), 30_000);

  const [{ path, resourceSpans }] = exports;
  expect(path).toBe('/v1/traces');
  expect(resourceSpans[0].resource.attributes).toContainEqual({
    key: 'service.name',
    value: { stringValue: serviceName },
  });
  expect(resourceSpans[0].scopeSpans[0].spans).toMatchObject([{ name: 'work' }]);
});

test.each([
  ['parentbased_traceidratio', '0', false],
  ['traceidratio', '1', true],
  ['always_off', '', false],
  ['unheard_of', '', true],
])('the sampler %s with argument %j records: %s', async (sampler, argument, recording) => {
  await start({ OTEL_TRACES_SAMPLER: sampler, OTEL_TRACES_SAMPLER_ARG: argument });
  expect(startSpan().isRecording()).toBe(recording);
});

test('a collector that is down is logged, and does not fail the stop', async () => {
  const tracing = await start();
  collector
    .removeAllListeners('request')
    .on('request', (_request, response) => response.writeHead(500).end());
  startSpan().end();
  await tracing.stop();
  expect(log.warn).toHaveBeenCalled();
});
