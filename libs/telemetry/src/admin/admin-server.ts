/** The HTTP server that every process has, for probes, scrapes and the commands of its own host. */

import type { IncomingMessage } from 'node:http';
import { HttpError } from './http-error.ts';
import {
  type HttpOptions,
  type HttpServer,
  type Reply,
  type Route,
  expectMethod,
  startHttpServer,
  text,
} from './http-server.ts';
import { LOCAL_CALL_TYPE, type LocalCall, readLocalCall } from './local-call.ts';

const PROMETHEUS_TEXT = 'text/plain; version=0.0.4; charset=utf-8';

export interface AdminOptions extends HttpOptions {
  /** Why the process should get no traffic, or undefined if it is ready. */
  readonly whyUnready: () => string | undefined;
  readonly scrape: () => Promise<string>;
  /** POST routes by path, for programs on this host only. */
  readonly localCalls: ReadonlyMap<string, LocalCall>;
  /** What services publish, by the first part of the path, such as `/log/`. `/` takes what is left. */
  readonly folders?: ReadonlyMap<string, Route>;
}

/** Rejects with the system's error if the address cannot be listened on. */
export function startAdminServer(options: AdminOptions): Promise<HttpServer> {
  return startHttpServer(options, (path, request) => route(path, request, options));
}

async function route(path: string, request: IncomingMessage, options: AdminOptions): Promise<Reply> {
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
      const folder = options.folders?.get(path.slice(0, path.indexOf('/', 1) + 1));
      if (folder) return folder(path, request);
      const call = options.localCalls.get(path);
      if (!call) return (options.folders?.get('/') ?? noSuchPath)(path, request);
      expectMethod(request, 'POST');
      return { status: 200, type: LOCAL_CALL_TYPE, body: await call(await readLocalCall(request)) };
    }
  }
}

export function noSuchPath(): never {
  throw new HttpError(404, 'not found; try /healthz, /readyz or /metrics');
}
