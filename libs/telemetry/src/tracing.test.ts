import { context, diag, propagation, trace } from '@opentelemetry/api';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import protobuf from 'protobufjs';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { startTracing } from './index.ts';

let collector, exports, log;

beforeEach(async () => {
  exports = [];
  log = { info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  collector = createServer(async (request, response) => {
    exports.push({ path: request.url, headers: request.headers, body: await buffer(request) });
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
])('tracing stays off with %o', async (variables) => {
  expect(await start(variables)).toBeUndefined();
  expect(startSpan().isRecording()).toBe(false);
  expect(log.error).not.toHaveBeenCalled();
});

test.each([
  ['OTEL_TRACES_EXPORTER', 'zipkin', 'otlp or none'],
  ['OTEL_EXPORTER_OTLP_PROTOCOL', 'grpc', 'http/protobuf or http/json'],
  ['OTEL_EXPORTER_OTLP_TRACES_PROTOCOL', 'grpc', 'http/protobuf or http/json'],
  ['OTEL_EXPORTER_OTLP_ENDPOINT', 'localhost:4318', 'a URL'],
])('%s=%s is refused by name', async (name, value, remedy) => {
  expect(await start({ [name]: value })).toBeUndefined();
  expect(log.error.mock.calls).toEqual([
    [expect.stringContaining(`tracing is off: ${name} must be ${remedy}`)],
  ]);
});

async function exportOne(variables) {
  const tracing = await start(variables);
  startSpan().end();
  await tracing.stop();
  await vi.waitFor(() => expect(exports).toHaveLength(1), 30_000);
  return exports[0];
}

test('http/protobuf is sent with the headers and compression that were asked for', async () => {
  const { headers, body } = await exportOne({
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/protobuf',
    OTEL_EXPORTER_OTLP_HEADERS: 'authorization=Bearer%20abc,x-tenant=dns',
    OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
  });
  expect(headers).toMatchObject({
    'content-type': 'application/x-protobuf',
    authorization: 'Bearer abc',
    'x-tenant': 'dns',
  });
  // The field numbers of opentelemetry/proto/trace/v1/trace.proto.
  const { root } = protobuf.parse(`syntax = "proto3";
    message Request { repeated ResourceSpans resources = 1; }
    message ResourceSpans { repeated ScopeSpans scopes = 2; }
    message ScopeSpans { repeated Span spans = 2; }
    message Span { string name = 5; }`);
  expect(root.lookupType('Request').decode(gunzipSync(body)).toJSON()).toEqual({
    resources: [{ scopes: [{ spans: [{ name: 'work' }] }] }],
  });
});

test.each([
  [undefined, ['traceparent', 'tracestate', 'baggage'], 0],
  ['tracecontext,b3', ['traceparent', 'tracestate'], 1],
  ['none', [], 0],
])('OTEL_PROPAGATORS=%s passes on %j', async (names, fields, warnings) => {
  await start({ OTEL_PROPAGATORS: names });
  expect(propagation.fields()).toEqual(fields);
  expect(log.warn).toHaveBeenCalledTimes(warnings);
});

test.each([
  [{}, 'zonecut-cache'],
  [{ OTEL_SERVICE_NAME: 'edge' }, 'edge'],
  [{ OTEL_RESOURCE_ATTRIBUTES: 'site=ams,service.name=core' }, 'core'],
])('with an endpoint and %o, spans reach the collector as %s', async (variables, serviceName) => {
  const { path, body } = await exportOne(variables);
  const { resourceSpans } = JSON.parse(body);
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
  ['traceidratio', '-1', true],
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
