/**
 * A further thread has a bus of its own, on which the services that a gateway calls are stand-ins for those on the
 * main thread's bus. Deadlines and cancellation thus work as on any bus. A call's trace context goes with it.
 * Messages cross as protobuf: a clone would copy all that their bytes alias.
 */

import { ROOT_CONTEXT, context, propagation } from '@opentelemetry/api';
import {
  type Bus,
  type Call,
  type CallContext,
  type Handlers,
  type Status,
  StatusError,
  type Stoppable,
  createLocalBus,
} from '@zonecut/bus';
import { type MessageType, type ServiceDefinition, cacheV1, codecV1, iteratorV1 } from '@zonecut/contracts';
import { type Telemetry, isTracingOn } from '@zonecut/telemetry';

const SERVICES: readonly ServiceDefinition[] = [iteratorV1.IteratorService, codecV1.CodecService];
const EVENTS: readonly MessageType<unknown>[] = [cacheV1.CutChanged, cacheV1.Flushed];

export type CallResult =
  | { readonly response: Uint8Array }
  | { readonly status: Status; readonly message: string; readonly connected: boolean };

type TraceFields = Record<string, string>;

export type RelayCall = (
  subject: string,
  request: Uint8Array,
  deadline: number,
  trace?: TraceFields,
) => Promise<CallResult>;
export type RelayEvent = (subject: string, event: Uint8Array) => void;

/** For the main thread. */
export function relayCalls(bus: Bus): RelayCall {
  const routes = new Map(
    SERVICES.flatMap((service) => {
      const client = bus.client(service);
      return Object.entries(service).map(([name, method]) => [
        method.subject,
        { method, call: client[name] as Call },
      ]);
    }),
  );
  return async (subject, request, deadline, trace) => {
    const route = routes.get(subject);
    if (!route) throw new Error(`${subject} is not relayed`);
    try {
      const call = (): Promise<unknown> =>
        route.call(route.method.request.decode(request), { timeoutMs: deadline - Date.now() });
      const response = await (trace ? context.with(propagation.extract(ROOT_CONTEXT, trace), call) : call());
      return { response: route.method.response.encode(response) };
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      return { status: error.status, message: error.message, connected: bus.connected };
    }
  };
}

/** For the main thread. */
export function relayEvents(bus: Bus, relay: RelayEvent): Promise<Stoppable[]> {
  return Promise.all(
    EVENTS.map((type) => bus.subscribe(type, (event) => relay(type.subject, type.encode(event)))),
  );
}

/** For a further thread. It is `connected` if the main thread's bus was, when the last call ended. */
export async function bridgeBus(
  relay: RelayCall,
  log: Telemetry['log'],
): Promise<{ bus: Bus; hear: RelayEvent }> {
  const local = createLocalBus(log);
  let connected = true;
  for (const service of SERVICES) {
    const standIns = Object.entries(service).map(([name, method]) => [
      name,
      async (request: unknown, { deadline }: CallContext): Promise<unknown> => {
        const result = await relay(method.subject, method.request.encode(request), deadline, traceFields());
        connected = 'response' in result || result.connected;
        if ('response' in result) return method.response.decode(result.response);
        throw new StatusError(result.status, result.message);
      },
    ]);
    await local.serve(service, Object.fromEntries(standIns) as Handlers<ServiceDefinition>);
  }
  return {
    bus: Object.create(local, { connected: { get: () => connected } }) as Bus,
    hear(subject, event) {
      for (const type of EVENTS) if (type.subject === subject) local.publish(type, type.decode(event));
    },
  };
}

function traceFields(): TraceFields | undefined {
  if (!isTracingOn()) return undefined;
  const fields = {};
  propagation.inject(context.active(), fields);
  return fields;
}
