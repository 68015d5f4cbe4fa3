import { connect } from '@nats-io/transport-node';
import { SpanKind, SpanStatusCode, context, propagation, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from '@opentelemetry/sdk-trace';
import { startNats } from '@zonecut/lab';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { Status, StatusError, connectNats, createLocalBus, withTracing } from './index.ts';
import { PATIENT, freshContracts, note } from './test/fixtures.ts';

const exporter = new InMemorySpanExporter();
let nats;

beforeAll(async () => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  propagation.setGlobalPropagator(new W3CTraceContextPropagator());
  trace.setGlobalTracerProvider(
    new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] }),
  );
  nats = await startNats();
});
afterAll(() => nats.stop());
beforeEach(() => exporter.reset());

test.each([
  ['in one process', () => createLocalBus()],
  ['on NATS', () => connectNats(nats.url)],
])("%s, a handler's spans hang from the server's, and that from the caller's", async (_name, open) => {
  const { Service } = freshContracts();
  const bus = withTracing(await open());
  onTestFinished(() => bus.close());
  await bus.serve(Service, {
    async echo() {
      await Promise.resolve();
      trace.getTracer('test').startSpan('work').end();
      throw new StatusError(Status.NOT_FOUND, 'no such thing');
    },
  });
  await expect(bus.client(Service).echo(note(), PATIENT)).rejects.toThrow('no such thing');

  const [work, server, client] = exporter.getFinishedSpans();
  expect([server.kind, client.kind]).toEqual([SpanKind.SERVER, SpanKind.CLIENT]);
  expect(work.parentSpanContext.spanId).toBe(server.spanContext().spanId);
  expect(server.parentSpanContext.spanId).toBe(client.spanContext().spanId);
  expect(client.name).toBe(Service.echo.subject);
  expect(client.status.code).toBe(SpanStatusCode.ERROR);
  expect(client.attributes['rpc.response.status_code']).toBe('NOT_FOUND');
});

test.each([
  ['in one process', () => createLocalBus()],
  ['on NATS', () => connectNats(nats.url)],
])('%s, each queued message is handled in the trace that pushed it', async (_name, open) => {
  const bus = withTracing(await open());
  onTestFinished(() => bus.close());
  const queue = await bus.queue(freshContracts().Service.echo.request);
  await queue.push(note('first'));
  await queue.push(note('second'));
  await queue.consume(async () => undefined);
  await expect.poll(() => exporter.getFinishedSpans()).toHaveLength(4);

  const ofKind = (kind) => exporter.getFinishedSpans().filter((span) => span.kind === kind);
  expect(ofKind(SpanKind.CONSUMER).map((span) => span.parentSpanContext.spanId)).toEqual(
    ofKind(SpanKind.PRODUCER).map((span) => span.spanContext().spanId),
  );
});

test('trace context crosses NATS as a W3C traceparent header', async () => {
  const { Service } = freshContracts();
  const [peer, bus] = [await connect({ servers: nats.url }), withTracing(await connectNats(nats.url))];
  onTestFinished(() => Promise.all([peer.close(), bus.close()]));
  peer.subscribe(Service.echo.subject, {
    callback: (_, call) => call.respond(Service.echo.response.encode(note(call.headers.get('traceparent')))),
  });
  await peer.flush();

  const { text } = await bus.client(Service).echo(note(), PATIENT);
  const { traceId, spanId } = exporter.getFinishedSpans()[0].spanContext();
  expect(text).toBe(`00-${traceId}-${spanId}-01`);
});
