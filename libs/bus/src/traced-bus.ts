/** Spans for calls, as a wrapper, so that a process without tracing pays nothing for them. */

import { type Span, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import type { MethodDefinition } from '@zonecut/contracts';
import type { Bus, Handlers } from './bus.ts';
import { type Call, type Handler, bindHandlers, buildClient } from './calls.ts';
import { Status, StatusError, messageOf, statusName } from './status.ts';

/** The same bus, with a client span around each call and a server span around each handler. */
export function withTracing(bus: Bus): Bus {
  return {
    get connected() {
      return bus.connected;
    },
    client(service) {
      const client = bus.client(service);
      return buildClient(service, (method, name) => {
        const call = client[name] as Call;
        return (request, options) => inSpan(method, SpanKind.CLIENT, () => call(request, options));
      });
    },
    serve(service, handlers, options) {
      const traced = bindHandlers(service, handlers).map(({ name, method, handler }): [string, Handler] => [
        name,
        (request, context) => inSpan(method, SpanKind.SERVER, () => handler(request, context)),
      ]);
      return bus.serve(service, Object.fromEntries(traced) as Handlers<typeof service>, options);
    },
    publish: (type, event) => bus.publish(type, event),
    subscribe: (type, listener) => bus.subscribe(type, listener),
    queue: (type) => bus.queue(type),
    close: () => bus.close(),
  };
}

function inSpan({ subject }: MethodDefinition, kind: SpanKind, work: () => unknown): Promise<unknown> {
  const attributes = { 'rpc.system.name': 'zonecut', 'rpc.method': subject };
  return trace.getTracer('zonecut.bus').startActiveSpan(subject, { kind, attributes }, async (span) => {
    try {
      return await work();
    } catch (error) {
      recordFailure(span, error);
      throw error;
    } finally {
      span.end();
    }
  });
}

function recordFailure(span: Span, error: unknown): void {
  const status = error instanceof StatusError ? error.status : Status.INTERNAL;
  span.setAttribute('rpc.response.status_code', statusName(status));
  span.setStatus({ code: SpanStatusCode.ERROR, message: messageOf(error) });
}
