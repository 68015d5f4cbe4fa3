/** HTTP/2 and HTTP/1.1 behind one interface. */

import type * as Http from 'node:http';
import type * as Http2 from 'node:http2';
import type { Readable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { countHeaderGarbage } from './header-garbage.ts';
import type { HttpRequest, HttpResponse } from './messages.ts';
import { streamTableRenewal } from './stream-table.ts';

/** Open at once: the least that RFC 9113 §6.5.2 recommends. */
export const MAX_STREAMS = 100;

/** Room for a GET of a 10 KiB query. A longer one can be posted. */
const MAX_HEADER_OCTETS = 16 * 1024;

/** Of replies that a client has not taken. Beyond it, HTTP/2 refuses new streams and HTTP/1.1 closes. */
const MAX_SESSION_MEGABYTES = 4;

export interface Exchange extends HttpRequest {
  readonly body: Readable;
  /** Reads and drops a body that nobody wants, so that the client gets to see the response. */
  discardBody(): void;
  /** Does nothing if the client has gone. */
  send(response: HttpResponse): void;
}

export interface Conversation {
  /** Tells the client to send no more requests, if this version can. */
  warn(): void;
  /** Closes once the responses that were sent have left. */
  end(): void;
}

export type Speak = (socket: TLSSocket, take: (exchange: Exchange) => void) => Conversation;

/** The modules are loaded only now, since most processes never need them. */
export async function loadHttpVersions(): Promise<Speak> {
  const [http, http2] = await Promise.all([import('node:http'), import('node:http2')]);
  return (socket, take) =>
    socket.alpnProtocol === 'h2' ? speakHttp2(http2, socket, take) : speakHttp1(http, socket, take);
}

function ignore(): void {
  // A stream that fails is closed, and its session goes on.
}

function speakHttp2(
  http2: typeof Http2,
  socket: TLSSocket,
  take: (exchange: Exchange) => void,
): Conversation {
  const session = http2.performServerHandshake(socket, {
    maxSessionMemory: MAX_SESSION_MEGABYTES,
    settings: { maxConcurrentStreams: MAX_STREAMS, maxHeaderListSize: MAX_HEADER_OCTETS },
  });
  session.on('error', () => socket.destroy());
  const renewTable = streamTableRenewal(session);
  session.on('stream', (stream, headers) => {
    renewTable?.();
    countHeaderGarbage();
    stream.on('error', ignore);
    take({
      method: headers[':method'] ?? '',
      target: headers[':path'] ?? '',
      headers,
      body: stream,
      discardBody() {
        // A stream that was read to its end is destroyed in mid-write, for which Node builds a stack trace.
        if (!stream.endAfterHeaders) stream.resume();
      },
      send(response) {
        if (stream.closed || stream.destroyed) return;
        stream.respond({ ':status': response.status, ...response.headers });
        // The response to a HEAD has ended with its headers.
        if (!stream.writableEnded) stream.end(response.body);
      },
    });
  });
  // GOAWAY. The session ends by itself after its last stream.
  const close = (): void => session.close();
  return { warn: close, end: close };
}

function speakHttp1(http: typeof Http, socket: TLSSocket, take: (exchange: Exchange) => void): Conversation {
  // The session keeps the time, and this server never listens.
  const options = { maxHeaderSize: MAX_HEADER_OCTETS, keepAliveTimeout: 0 };
  let unsentOctets = 0;
  const server = http.createServer(options, (request, outgoing) => {
    take({
      method: request.method ?? '',
      target: request.url ?? '',
      headers: request.headers,
      body: request,
      discardBody: () => void request.resume(),
      send({ status, headers, body }) {
        unsentOctets += body.length;
        if (unsentOctets > MAX_SESSION_MEGABYTES * 1e6) socket.destroy();
        else outgoing.writeHead(status, headers).end(body, () => (unsentOctets -= body.length));
      },
    });
  });
  server.emit('connection', socket);
  // Pipelined responses reach the socket one after another, a moment after they are sent.
  return { warn: () => undefined, end: () => void setImmediate(() => socket.end()) };
}
