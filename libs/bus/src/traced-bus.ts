/** Spans for calls and queued messages, as a wrapper, so that a process without tracing pays nothing for them. */

import { type Attributes, type Span, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import type { MethodDefinition } from '@zonecut/contracts';
import type { Bus, Handlers, Queue } from './bus.ts';
import { type Call, type Handler, bindHandlers, buildClient } from './calls.ts';
import { Status, StatusError, messageOf, statusName } from './status.ts';

/** The same bus, with a span at each end of a call or a queue. */
export function withTracing(bus: Bus): Bus {
  return {
    get connected() {
      return bus.connected;
    },
    client(service) {
      const client = bus.client(service);
      return buildClient(service, (method, name) => {
        const call = client[name] as Call;
        return (request, options) => inCallSpan(method, SpanKind.CLIENT, () => call(request, options));
      });
    },
    serve(service, handlers, options) {
      const traced = bindHandlers(service, handlers).map(({ name, method, handler }): [string, Handler] => [
        name,
        (request, context) => inCallSpan(method, SpanKind.SERVER, () => handler(request, context)),
      ]);
      return bus.serve(service, Object.fromEntries(traced) as Handlers<typeof service>, options);
    },
    publish: (type, event) => bus.publish(type, event),
    subscribe: (type, listener) => bus.subscribe(type, listener),
    queue: async (type) => tracedQueue(await bus.queue(type), `${type.subject}.queue`),
    close: () => bus.close(),
  };
}

/** The queue itself carries the context from the one span to the other. */
function tracedQueue<T>(queue: Queue<T>, subject: string): Queue<T> {
  const inQueueSpan = (operation: string, kind: SpanKind, work: () => Promise<void>): Promise<void> => {
    const attributes = {
      'messaging.system': 'zonecut',
      'messaging.operation.name': operation,
      'messaging.destination.name': subject,
    };
    return inSpan(`${operation} ${subject}`, kind, attributes, work);
  };
  return {
    push: (message) => inQueueSpan('send', SpanKind.PRODUCER, () => queue.push(message)),
    consume: (handler) =>
      queue.consume((message) => inQueueSpan('process', SpanKind.CONSUMER, () => handler(message))),
  };
}

function inCallSpan({ subject }: MethodDefinition, kind: SpanKind, work: () => unknown): Promise<unknown> {
  return inSpan(subject, kind, { 'rpc.system.name': 'zonecut', 'rpc.method': subject }, work);
}

function inSpan<T>(
  name: string,
  kind: SpanKind,
  attributes: Attributes,
  work: () => T | Promise<T>,
): Promise<T> {
  return trace.getTracer('zonecut.bus').startActiveSpan(name, { kind, attributes }, async (span) => {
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
