/** The HTTP server that every process has, for probes, scrapes and the commands of its own host. */

import { once } from 'node:events';
import { type IncomingMessage, type ServerResponse, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Logger } from 'pino';
import { limitConnections } from './connection-limit.ts';
import { HttpError } from './http-error.ts';
import { LOCAL_CALL_TYPE, type LocalCall, readLocalCall } from './local-call.ts';

/** Probes and scrapers need a handful. The rest of the descriptors belong to DNS. */
const MAX_CONNECTIONS = 64;
const MAX_HEADER_BYTES = 8192;

/** For a client to send its whole request. */
const REQUEST_TIMEOUT_MS = 5000;

/** For a connection on which nothing moves. Longer than the slowest resolution. */
const STALL_TIMEOUT_MS = 60_000;

const TEXT = 'text/plain; charset=utf-8';
const PROMETHEUS_TEXT = 'text/plain; version=0.0.4; charset=utf-8';

export interface AdminOptions {
  readonly listen: { readonly address: string; readonly port: number };
  readonly log: Logger;
  /** Why the process should get no traffic, or undefined if it is ready. */
  readonly whyUnready: () => string | undefined;
  readonly scrape: () => Promise<string>;
  /** POST routes by path, for programs on this host only. */
  readonly localCalls: ReadonlyMap<string, LocalCall>;
}

export interface AdminServer {
  readonly address: string;
  readonly port: number;
  stop(): Promise<void>;
}

interface Reply {
  readonly status: number;
  readonly type: string;
  readonly body: string | Uint8Array;
}

/** Rejects with the system's error if the address cannot be listened on. */
export async function startAdminServer(options: AdminOptions): Promise<AdminServer> {
  const limits = {
    maxHeaderSize: MAX_HEADER_BYTES,
    headersTimeout: REQUEST_TIMEOUT_MS,
    requestTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: REQUEST_TIMEOUT_MS / 5,
  };
  const server = createServer(limits, (request, response) => void respond(request, response, options));
  limitConnections(server, MAX_CONNECTIONS);
  server.timeout = STALL_TIMEOUT_MS;
  await once(server.listen(options.listen.port, options.listen.address), 'listening');
  server.on('error', (error) => options.log.error({ err: error }, 'the admin server could not accept'));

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

async function respond(
  request: IncomingMessage,
  response: ServerResponse,
  options: AdminOptions,
): Promise<void> {
  const reply = await route(request, options).catch((error: unknown) => {
    // The request's body may be unread, and of any size.
    response.setHeader('Connection', 'close');
    if (error instanceof HttpError) {
      if (error.allow) response.setHeader('Allow', error.allow);
      return text(error.status, error.message);
    }
    options.log.error({ err: error }, 'an admin request failed');
    return text(500, 'internal error; see the log');
  });
  response.writeHead(reply.status, {
    'Content-Type': reply.type,
    'Content-Length': Buffer.byteLength(reply.body),
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
  });
  response.end(reply.body);
}

async function route(request: IncomingMessage, options: AdminOptions): Promise<Reply> {
  const [path = ''] = (request.url ?? '').split('?', 1);
  switch (path) {
    case '/healthz':
      expectMethod(request, 'GET', 'HEAD');
      return text(200, 'ok');
    case '/readyz': {
      expectMethod(request, 'GET', 'HEAD');
      const reason = options.whyUnready();
      return reason === undefined ? text(200, 'ready') : text(503, reason);
    }
    case '/metrics':
      expectMethod(request, 'GET', 'HEAD');
      return { status: 200, type: PROMETHEUS_TEXT, body: await options.scrape() };
    default: {
      const call = options.localCalls.get(path);
      if (!call) throw new HttpError(404, 'not found; try /healthz, /readyz or /metrics');
      expectMethod(request, 'POST');
      return { status: 200, type: LOCAL_CALL_TYPE, body: await call(await readLocalCall(request)) };
    }
  }
}

function expectMethod({ method = '' }: IncomingMessage, ...allowed: string[]): void {
  if (!allowed.includes(method)) throw new HttpError(405, `use ${allowed.join(' or ')}`, allowed.join(', '));
}

function text(status: number, line: string): Reply {
  return { status, type: TEXT, body: `${line}\n` };
}
