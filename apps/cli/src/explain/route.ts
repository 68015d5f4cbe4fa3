/** Both ends of the admin route through which `zonecut explain` reaches a resolver that has no NATS. */

import { type Bus, Status, StatusError } from '@zonecut/bus';
import { iteratorV1 } from '@zonecut/contracts';
import { HttpError, LOCAL_CALL_TYPE, type LocalCall } from '@zonecut/telemetry';
import type { Endpoint } from '@zonecut/transport';
import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';

const PATH = '/explain';

/** Longer than the iterator allows one resolution, so that its own account of a time-out arrives. */
const EXPLAIN_TIMEOUT_MS = 15_000;

/** Far more than the steps that one query's work budget allows. */
const MAX_REPLY_BYTES = 16 * 1024 * 1024;

export function explainOn(
  bus: Bus,
  question: iteratorV1.ExplainRequest,
): Promise<iteratorV1.ExplainResponse> {
  return bus.client(iteratorV1.IteratorService).explain(question, { timeoutMs: EXPLAIN_TIMEOUT_MS });
}

export function explainRoute(bus: Bus): [path: string, call: LocalCall] {
  const call: LocalCall = async (body) => {
    try {
      return iteratorV1.ExplainResponse.encode(await explainOn(bus, decodeRequest(body)));
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      throw new HttpError(error.status === Status.INVALID_ARGUMENT ? 400 : 503, error.message);
    }
  };
  return [PATH, call];
}

function decodeRequest(body: Uint8Array): iteratorV1.ExplainRequest {
  try {
    return iteratorV1.ExplainRequest.decode(body);
  } catch {
    throw new HttpError(400, 'the body must be a zonecut.iterator.v1.ExplainRequest');
  }
}

/** Rejects with an `HttpError` if the request is refused, or else with the error of the socket or decoder. */
export async function postExplain(
  { address, port }: Endpoint,
  question: iteratorV1.ExplainRequest,
): Promise<iteratorV1.ExplainResponse> {
  const outgoing = request({
    host: address,
    port,
    path: PATH,
    method: 'POST',
    headers: { 'Content-Type': LOCAL_CALL_TYPE },
    signal: AbortSignal.timeout(EXPLAIN_TIMEOUT_MS + 1000),
  }).end(iteratorV1.ExplainRequest.encode(question));
  const [reply] = (await once(outgoing, 'response')) as [IncomingMessage];
  const { statusCode = 0, headers } = reply;

  const isOurs = [LOCAL_CALL_TYPE, 'text/plain; charset=utf-8'].includes(headers['content-type'] ?? '');
  if (!isOurs || !(Number(headers['content-length']) <= MAX_REPLY_BYTES))
    throw new HttpError(statusCode, 'what answers there is not Zonecut');
  const body = Buffer.concat((await reply.toArray()) as Buffer[]);
  if (statusCode === 404) throw new HttpError(statusCode, 'no iterator runs in that process');
  if (statusCode !== 200) throw new HttpError(statusCode, body.toString('utf8', 0, 500).trim());
  return iteratorV1.ExplainResponse.decode(body);
}
