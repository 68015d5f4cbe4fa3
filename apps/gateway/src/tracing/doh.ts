/** A span for each DoH request, which may go on with its sender's trace (W3C Trace Context). */

import { ROOT_CONTEXT, SpanKind, TraceFlags, context, propagation, trace } from '@opentelemetry/api';
import type { AddressSet, AroundRequest } from '@zonecut/transport';

/** For strangers, whose refusal in JSON is a call to the codec, which would otherwise start a trace. */
const UNSAMPLED = trace.setSpanContext(ROOT_CONTEXT, {
  traceId: 'f'.repeat(32),
  spanId: 'f'.repeat(16),
  traceFlags: TraceFlags.NONE,
});

/**
 * Whoever names the parent also decides on sampling: by its flag, or by picking an ID that the ratio takes. So
 * only `trusted` clients do. Another's trace starts afresh, with a link to the one that it named.
 */
export function traceRequests(allowed: AddressSet, trusted: AddressSet): AroundRequest {
  const tracer = trace.getTracer('zonecut.gateway');
  return ({ method, headers: { traceparent, tracestate } }, { address }, serve) => {
    if (!allowed.hasOctets(address)) return context.with(UNSAMPLED, serve);
    const isTrusted = trusted.hasOctets(address);
    // Never baggage, which would ride on every call that the query causes.
    const named = propagation.extract(
      ROOT_CONTEXT,
      isTrusted ? { traceparent, tracestate } : { traceparent },
    );
    const linked = isTrusted ? undefined : trace.getSpanContext(named);
    const parent = isTrusted ? named : ROOT_CONTEXT;
    const attributes = { 'http.request.method': method };
    const links = linked && [{ context: linked }];
    const span = tracer.startSpan(method, { kind: SpanKind.SERVER, attributes, links }, parent);

    const served = context.with(trace.setSpan(parent, span), serve);
    void Promise.resolve(served).then(({ status }) =>
      span.setAttribute('http.response.status_code', status).end(),
    );
    return served;
  };
}
