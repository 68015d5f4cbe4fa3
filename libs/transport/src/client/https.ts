/** DNS over HTTPS (RFC 8484), by POST, so that no name ends up in a URL. Redirects are not followed. */

import { once } from 'node:events';
import type * as Http from 'node:http';
import type * as Http2 from 'node:http2';
import type { Readable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { MAX_MESSAGE_OCTETS, WireError, quote } from '@zonecut/wire';
import { type Connection, type Received, withDeadline, withId } from './connection.ts';
import { closedEarly, fromConnectionError } from './transport-error.ts';

export const HTTP_ALPN = ['h2', 'http/1.1'];

const MEDIA_TYPE = 'application/dns-message';

export interface HttpTarget {
  /** The host and port, as in a URL. */
  readonly authority: string;
  readonly path: string;
}

/** Speaks what the handshake agreed on. An HTTP response that holds no DNS message rejects with a `WireError`. */
export async function openHttp(socket: TLSSocket, target: HttpTarget): Promise<Connection> {
  const isHttp2 = socket.alpnProtocol === 'h2';
  return isHttp2
    ? overHttp2(await import('node:http2'), socket, target)
    : overHttp1(await import('node:http'), socket, target);
}

function overHttp2(http2: typeof Http2, socket: TLSSocket, { authority, path }: HttpTarget): Connection {
  if (socket.destroyed) throw closedEarly();
  const session = http2.connect(`https://${authority}`, {
    createConnection: () => socket,
    settings: { enablePush: false },
  });
  // Each stream gets the error too.
  session.on('error', () => undefined);
  const isOpen = (): boolean => !session.closed && !session.destroyed;
  return {
    // What RFC 9113 §6.5.2 asks servers to allow.
    capacity: 100,
    get isOpen() {
      return isOpen();
    },
    async exchange(query, timeoutMs) {
      if (!isOpen()) throw closedEarly();
      const pseudoHeaders = { ':method': 'POST', ':authority': authority, ':path': path };
      const stream = session.request({ ...pseudoHeaders, ...headersFor(query) });
      const response = new Promise<Received>((resolve, reject) => {
        stream.on('error', reject).on('close', () => reject(closedEarly()));
        stream.on('response', (headers) => resolve(readResponse(headers[':status'], headers, stream)));
      });
      stream.end(withId(query, 0));
      return finish(response, timeoutMs, () => stream.close(http2.constants.NGHTTP2_CANCEL));
    },
    close: () => session.destroy(),
  };
}

/** One request at a time. One that is given up takes the connection with it. */
function overHttp1(http: typeof Http, socket: TLSSocket, { authority, path }: HttpTarget): Connection {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
  // The agent must never dial: a socket of its own would have been checked by nobody.
  Object.assign(agent, {
    createConnection: (_options: unknown, fail: (error: Error) => void) =>
      socket.writable ? socket : fail(closedEarly()),
  });
  return {
    capacity: 1,
    get isOpen() {
      return socket.writable;
    },
    exchange(query, timeoutMs) {
      const headers = { host: authority, ...headersFor(query) };
      const request = http.request({ agent, method: 'POST', path, headers });
      request.on('error', () => undefined).end(withId(query, 0));
      const response = once(request, 'response').then(([message]: Http.IncomingMessage[]) =>
        message ? readResponse(message.statusCode, message.headers, message) : Promise.reject(closedEarly()),
      );
      return finish(response, timeoutMs, () => request.destroy());
    },
    close: () => socket.destroy(),
  };
}

function headersFor(query: Uint8Array): Http.OutgoingHttpHeaders {
  return { accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE, 'content-length': query.length };
}

async function finish(
  response: Promise<Received>,
  timeoutMs: number,
  abandon: () => void,
): Promise<Received> {
  try {
    return await withDeadline(response, timeoutMs, 'reply');
  } catch (error) {
    abandon();
    throw error instanceof WireError ? error : fromConnectionError(error as Error);
  }
}

async function readResponse(
  status: number | undefined,
  { 'content-type': type = '', age = '' }: Http.IncomingHttpHeaders,
  body: Readable,
): Promise<Received> {
  if (status === undefined || status < 200 || status > 299) throw new WireError(`HTTP status ${status}`);
  if (type.split(';')[0]?.trim().toLowerCase() !== MEDIA_TYPE)
    throw new WireError(`the content type is ${quote(type)}`);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_MESSAGE_OCTETS) throw new WireError(`the body is over ${MAX_MESSAGE_OCTETS} octets`);
    chunks.push(chunk);
  }
  return { wire: Buffer.concat(chunks), ageSeconds: /^\d+$/.test(age) ? Number(age) : 0 };
}
