/** A small HTTP server with limits, for the admin address and for files that a service publishes. */

import { once } from 'node:events';
import { type IncomingMessage, type ServerResponse, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { Logger } from 'pino';
import { limitConnections } from './connection-limit.ts';
import { HttpError } from './http-error.ts';

/** Probes, scrapers and monitors need a handful. The rest of the descriptors belong to DNS. */
const MAX_CONNECTIONS = 64;
const MAX_HEADER_BYTES = 8192;

/** For a client to send its whole request. */
const REQUEST_TIMEOUT_MS = 5000;

/** For a connection on which nothing moves. Longer than the slowest resolution. */
const STALL_TIMEOUT_MS = 60_000;

export const TEXT = 'text/plain; charset=utf-8';

const LISTEN_ADVICE = new Map([
  ['EADDRINUSE', 'is in use; stop what holds it, or give this process another port'],
  ['EACCES', 'needs privileges; choose a port above 1023'],
  ['EADDRNOTAVAIL', 'is not an address of this host; choose one that is'],
]);

export interface Reply {
  readonly status: number;
  readonly type: string;
  /** Pieces are made as the client takes them, and compressed if it allows. If one fails, the connection is cut. */
  readonly body: string | Uint8Array | AsyncIterable<Uint8Array>;
  /** It never changes, so caches may keep it. */
  readonly immutable?: boolean;
  readonly headers?: Readonly<Record<string, string>>;
}

/** Refuses a request by throwing an `HttpError`. */
export type Route = (path: string, request: IncomingMessage) => Reply | Promise<Reply>;

export interface HttpOptions {
  readonly listen: { readonly address: string; readonly port: number };
  readonly log: Logger;
}

export interface HttpServer {
  readonly address: string;
  readonly port: number;
  stop(): Promise<void>;
}

/** Rejects with the system's error if the address cannot be listened on. */
export async function startHttpServer({ listen, log }: HttpOptions, route: Route): Promise<HttpServer> {
  const limits = {
    maxHeaderSize: MAX_HEADER_BYTES,
    headersTimeout: REQUEST_TIMEOUT_MS,
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: REQUEST_TIMEOUT_MS / 5,
  };
  const server = createServer(limits, (_request, response) => {
    const answer = (): void => {
      replyTo(response, route, log)
        .then((reply) => send(response, reply))
        .catch(() => response.destroy());
    };
    // A pipelined request waits for its turn, so that a connection costs one reply at a time.
    if (response.socket) answer();
    else response.once('socket', () => setImmediate(answer));
  });
  limitConnections(server, MAX_CONNECTIONS);
  server.timeout = STALL_TIMEOUT_MS;
  await once(server.listen(listen.port, listen.address), 'listening');
  server.on('error', (error) => log.error({ err: error }, 'an HTTP server could not accept'));

  const { address, port } = server.address() as AddressInfo;
  return {
    address,
    port,
    stop: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

/** Ends a sentence that starts with the address on which a server could not start. */
export function listenAdvice(error: unknown): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return LISTEN_ADVICE.get(code) ?? `cannot be listened on: ${message}`;
}

export function expectMethod({ method = '' }: IncomingMessage, ...allowed: string[]): void {
  if (!allowed.includes(method)) throw new HttpError(405, `use ${allowed.join(' or ')}`, allowed.join(', '));
}

export function text(status: number, line: string): Reply {
  return { status, type: TEXT, body: `${line}\n` };
}

async function replyTo(response: ServerResponse, route: Route, log: Logger): Promise<Reply> {
  const [path = ''] = (response.req.url ?? '').split('?', 1);
  try {
    return await route(path, response.req);
  } catch (error) {
    // The request's body may be unread, and of any size.
    response.setHeader('Connection', 'close');
    if (error instanceof HttpError) {
      if (error.allow) response.setHeader('Allow', error.allow);
      return text(error.status, error.message);
    }
    log.error({ err: error }, 'an HTTP request failed');
    return text(500, 'internal error; see the log');
  }
}

async function send(response: ServerResponse, reply: Reply): Promise<void> {
  const { status, type, body, immutable } = reply;
  const headers = {
    ...reply.headers,
    'Content-Type': type,
    'Cache-Control': immutable ? 'public, max-age=31536000, immutable' : 'no-store',
    'X-Content-Type-Options': 'nosniff',
  };
  if (typeof body === 'string' || body instanceof Uint8Array) {
    response.writeHead(status, { ...headers, 'Content-Length': Buffer.byteLength(body) }).end(body);
    return;
  }
  const gzip = acceptsGzip(response.req);
  response.writeHead(status, {
    ...headers,
    Vary: 'Accept-Encoding',
    ...(gzip && { 'Content-Encoding': 'gzip' }),
  });
  if (response.req.method === 'HEAD') response.end();
  else await (gzip ? pipeline(body, createGzip(), response) : pipeline(body, response));
}

/** RFC 9110 §12.5.3: a weight of 0 is a refusal. */
function acceptsGzip({ headers }: IncomingMessage): boolean {
  return (headers['accept-encoding'] ?? '').split(',').some((choice) => {
    const [coding, weight = 'q=1'] = choice.split(';').map((part) => part.trim().toLowerCase());
    return coding === 'gzip' && Number(weight.slice('q='.length)) > 0;
  });
}
