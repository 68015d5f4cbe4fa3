import { SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, SimpleSpanProcessor, TracerProvider } from '@opentelemetry/sdk-trace';
import { AddressSet } from '@zonecut/transport';
import { Flag, Name, Rcode, createMessage, encodeMessage, extendedErrorOption } from '@zonecut/wire';
import { expect, test } from 'vitest';
import { traced } from './traced.ts';
import { TracingResponder } from './tracing-responder.ts';

const parts = { allowed: new AddressSet(['192.0.2.0/24']), counters: { hits: 0 } };
const failure = encodeMessage(
  createMessage({
    flags: Flag.QR,
    rcode: Rcode.SERVFAIL,
    questions: [{ name: Name.parse('Example.'), type: 28, class: 1 }],
    edns: {
      udpSize: 1232,
      version: 0,
      flags: 0,
      options: [extendedErrorOption({ code: 7, text: 'expired' })],
    },
  }),
);
const responder = { respond: () => Promise.resolve(failure) };

test('with tracing off, nothing stands before the responder', () => {
  const given = traced(responder, parts, { trust: [], clientAddress: true });
  expect(given.responder).toBe(responder);
  expect(given.aroundRequest).toBeUndefined();
});

test("a query's span has the reason for SERVFAIL, and the address if that is wanted", async () => {
  const exporter = new InMemorySpanExporter();
  trace.setGlobalTracerProvider(
    new TracerProvider({ spanProcessors: [new SimpleSpanProcessor({ exporter })] }),
  );
  const peer = { address: Uint8Array.of(192, 0, 2, 7), protocol: 'tcp' };
  await new TracingResponder(responder, parts, true).respond(
    new Uint8Array(12),
    12,
    peer,
    new Uint8Array(512),
  );
  expect(exporter.getFinishedSpans()).toMatchObject([
    {
      status: { code: SpanStatusCode.ERROR, message: 'expired' },
      attributes: {
        'client.address': '192.0.2.7',
        'dns.question.name': 'example.',
        'zonecut.extended_error': 7,
      },
    },
  ]);
});
