/** What travels beside a call's protobuf payload: its deadline, its status, and W3C trace context. */

import { type Msg, type MsgHdrs, headers } from '@nats-io/transport-node';
import { type Context, ROOT_CONTEXT, context, propagation } from '@opentelemetry/api';
import { Status, StatusError, isStatus } from '../status.ts';

const DEADLINE = 'Zonecut-Deadline';
const STATUS = 'Zonecut-Status';

/** The server's own reply to a request that nobody subscribes to. */
const NO_RESPONDERS = 503;

/** Keeps the report of a failure far below any max_payload. */
const MAX_REASON_CHARACTERS = 1000;

export function traceHeaders(): MsgHdrs {
  const result = headers();
  propagation.inject(context.active(), result, { set: (carrier, key, value) => carrier.set(key, value) });
  return result;
}

export function requestHeaders(deadline: number): MsgHdrs {
  const result = traceHeaders();
  result.set(DEADLINE, String(Math.ceil(deadline)));
  return result;
}

/** Undefined if the caller set none. */
export function deadlineOf(request: Msg): number | undefined {
  const text = request.headers?.get(DEADLINE);
  if (!text) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new StatusError(Status.INVALID_ARGUMENT, `${DEADLINE} must be milliseconds since the Unix epoch`);
}

export function traceContextOf(request: Pick<Msg, 'headers'>): Context {
  return propagation.extract(ROOT_CONTEXT, request.headers, {
    keys: (carrier) => carrier?.keys() ?? [],
    get: (carrier, key) => carrier?.values(key)[0],
  });
}

/** The reason goes in the payload, since a header cannot hold a line break. */
export function failureReply(error: StatusError): { payload: Uint8Array; headers: MsgHdrs } {
  const result = headers();
  result.set(STATUS, String(error.status));
  return { payload: Buffer.from(error.message.slice(0, MAX_REASON_CHARACTERS)), headers: result };
}

export function failureOf(reply: Msg): StatusError | undefined {
  const code = Number(reply.headers?.get(STATUS) ?? 0);
  return code === 0 ? undefined : new StatusError(isStatus(code) ? code : Status.UNKNOWN, reply.string());
}

export function hasNoResponders(reply: Msg): boolean {
  return reply.headers?.code === NO_RESPONDERS;
}
