/** Both ends of the admin routes through which a command calls a service that has no NATS. */

import { type Bus, type Call, type Client, Status, StatusError, buildClient, statusName } from '@zonecut/bus';
import type { MethodDefinition, ServiceDefinition } from '@zonecut/contracts';
import { HttpError, LOCAL_CALL_TYPE, type LocalCall, TEXT } from '@zonecut/telemetry';
import { type Endpoint, formatEndpoint } from '@zonecut/transport';
import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { CommandError } from '../failure.ts';

/** Longer than the iterator allows one resolution, so that its own account of a time-out arrives. */
export const COMMAND_TIMEOUT_MS = 15_000;

/** Far more than the steps that one query's work budget allows. */
const MAX_REPLY_BYTES = 16 * 1024 * 1024;

const pathOf = ({ subject }: MethodDefinition): string => `/call/${subject}`;

export function adminRoutes(bus: Bus, service: ServiceDefinition): [path: string, call: LocalCall][] {
  const client = bus.client(service);
  return Object.entries(service).map(([name, method]) => [
    pathOf(method),
    (body) => serve(method, client[name] as Call, body),
  ]);
}

async function serve(method: MethodDefinition, call: Call, body: Uint8Array): Promise<Uint8Array> {
  try {
    return method.response.encode(await call(decodeRequest(method, body), { timeoutMs: COMMAND_TIMEOUT_MS }));
  } catch (error) {
    if (!(error instanceof StatusError)) throw error;
    const code = error.status === Status.INVALID_ARGUMENT ? 400 : 503;
    throw new HttpError(code, `${statusName(error.status)}: ${error.message}`);
  }
}

function decodeRequest(method: MethodDefinition, body: Uint8Array): unknown {
  try {
    return method.request.decode(body);
  } catch {
    throw new StatusError(Status.INVALID_ARGUMENT, `the body is no request for ${method.subject}`);
  }
}

/** Nothing runs where the configuration says. */
export class AbsentError extends CommandError {}

/** Zonecut runs there, but without the service. */
export class NotHostedError extends CommandError {}

/** A call rejects with the service's `StatusError`, or else with a `CommandError`. */
export function adminClient<S extends ServiceDefinition>(admin: Endpoint, service: S): Client<S> {
  return buildClient(service, (method) => async (message) => {
    try {
      return await post(admin, method, message);
    } catch (error) {
      if (error instanceof StatusError || error instanceof NotHostedError) throw error;
      const { code, message: cause } = error as NodeJS.ErrnoException;
      if (code === 'ECONNREFUSED') throw new AbsentError(`nothing listens on ${formatEndpoint(admin)}`);
      const reason = code === 'ABORT_ERR' ? 'no reply in time' : cause;
      throw new CommandError(cannotAsk(admin, reason));
    }
  });
}

function cannotAsk(admin: Endpoint, reason: string): string {
  return `cannot ask Zonecut at admin.listen ${formatEndpoint(admin)}: ${reason}`;
}

async function post(admin: Endpoint, method: MethodDefinition, message: unknown): Promise<unknown> {
  const outgoing = request({
    host: admin.address,
    port: admin.port,
    path: pathOf(method),
    method: 'POST',
    headers: { 'Content-Type': LOCAL_CALL_TYPE },
    signal: AbortSignal.timeout(COMMAND_TIMEOUT_MS + 1000),
  }).end(method.request.encode(message));
  const [reply] = (await once(outgoing, 'response')) as [IncomingMessage];

  const { statusCode, headers } = reply;
  const isOurs = [LOCAL_CALL_TYPE, TEXT].includes(headers['content-type'] ?? '');
  if (!isOurs || !(Number(headers['content-length']) <= MAX_REPLY_BYTES))
    throw new Error('what answers there is not Zonecut');

  const body = Buffer.concat((await reply.toArray()) as Buffer[]);
  if (statusCode === 200) return method.response.decode(body);
  if (statusCode === 404)
    throw new NotHostedError(
      cannotAsk(admin, `no ${method.subject.split('.')[2] ?? ''} runs in that process`),
    );
  throw failureIn(body.toString('utf8', 0, 1000).trim());
}

function failureIn(text: string): Error {
  const known = Object.entries(Status).find(([name]) => text.startsWith(`${name}: `));
  return known ? new StatusError(known[1], text.slice(known[0].length + 2)) : new Error(text);
}
