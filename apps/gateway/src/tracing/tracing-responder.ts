/** Stands in front of the responder only if tracing is on, so that otherwise a query pays nothing. */

import { ROOT_CONTEXT, type Span, SpanKind, SpanStatusCode, context, trace } from '@opentelemetry/api';
import { type AddressSet, NO_REPLY, type Outcome, type Peer, type Responder } from '@zonecut/transport';
import {
  Rcode,
  attempt,
  decodeMessage,
  extendedErrors,
  formatAddress,
  rcodeName,
  typeName,
} from '@zonecut/wire';

export interface TracingParts {
  readonly allowed: AddressSet;
  readonly counters: { readonly hits: number };
}

export class TracingResponder implements Responder {
  private readonly tracer = trace.getTracer('zonecut.gateway');

  constructor(
    private readonly responder: Responder,
    private readonly parts: TracingParts,
    private readonly tellsAddress: boolean,
  ) {}

  respond(bytes: Uint8Array, length: number, peer: Peer, buffer: Uint8Array): Outcome {
    const { allowed, counters } = this.parts;
    // Strangers must not be able to fill the queue of spans.
    if (!allowed.hasOctets(peer.address)) return this.responder.respond(bytes, length, peer, buffer);

    // A connection may read its next query in the context of the last reply. Only DoH has one of its own.
    const parent = peer.protocol === 'https' ? context.active() : ROOT_CONTEXT;
    const kind = peer.protocol === 'https' ? SpanKind.INTERNAL : SpanKind.SERVER;
    const span = this.tracer.startSpan('query', { kind }, parent);
    const { hits } = counters;
    // Even unsampled, or the iterator would start a trace of its own.
    const outcome = context.with(trace.setSpan(parent, span), () =>
      this.responder.respond(bytes, length, peer, buffer),
    );
    if (!span.isRecording()) return outcome;

    span.setAttributes({ 'zonecut.protocol': peer.protocol, 'zonecut.hit': counters.hits > hits });
    if (this.tellsAddress) span.setAttribute('client.address', formatAddress(peer.address));
    if (typeof outcome === 'number')
      finish(span, outcome === NO_REPLY ? undefined : buffer.subarray(0, outcome));
    else void outcome.then((reply) => finish(span, reply));
    return outcome;
  }
}

function finish(span: Span, reply: Uint8Array | undefined): void {
  const message = reply && attempt(() => decodeMessage(reply));
  const [question] = message?.questions ?? [];
  const [error] = extendedErrors(message?.edns);
  span.setAttributes({
    'dns.question.name': question?.name.canonical().toString(),
    'zonecut.type': question && typeName(question.type),
    'zonecut.rcode': message && rcodeName(message.rcode),
    'zonecut.extended_error': error?.code,
  });
  if (message?.rcode === Rcode.SERVFAIL) span.setStatus({ code: SpanStatusCode.ERROR, message: error?.text });
  span.end();
}
