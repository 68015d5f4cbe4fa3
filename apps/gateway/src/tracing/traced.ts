import type { Config } from '@zonecut/config';
import { isTracingOn } from '@zonecut/telemetry';
import { AddressSet, type AroundRequest, type Responder } from '@zonecut/transport';
import { traceRequests } from './doh.ts';
import { type TracingParts, TracingResponder } from './tracing-responder.ts';

/** What the listeners are given: with tracing off, the responder as it is. */
export function traced(
  responder: Responder,
  parts: TracingParts,
  { trust, clientAddress }: Config['gateway']['tracing'],
): { responder: Responder; aroundRequest?: AroundRequest } {
  if (!isTracingOn()) return { responder };
  return {
    responder: new TracingResponder(responder, parts, clientAddress),
    aroundRequest: traceRequests(parts.allowed, new AddressSet(trust)),
  };
}
