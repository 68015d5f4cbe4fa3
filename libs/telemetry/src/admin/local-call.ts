/**
 * Requests that only a program on this host may make. A browser on this host is such a program, acting for
 * any web site, so whatever a browser could send is refused too.
 */

import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { HttpError } from './http-error.ts';
import { expectBody, hostOf, isLocalHost, isLoopback, isProxied, readBody } from './request.ts';

/** Takes the body of the request and gives that of the reply. May throw an `HttpError`. */
export type LocalCall = (body: Uint8Array) => Promise<Uint8Array>;

/** A page cannot send this type across sites without a CORS preflight, which is never granted. */
export const LOCAL_CALL_TYPE = 'application/x-protobuf';

/** Many times a request that holds the longest name. */
const MAX_BODY_BYTES = 4096;

const BROWSER_HEADERS = ['origin', 'sec-fetch-site'];

/** The body of a request that passes every check. */
export async function readLocalCall(request: IncomingMessage): Promise<Uint8Array> {
  checkLocalCall(request.socket.remoteAddress, request.headers);
  return readBody(request);
}

export function checkLocalCall(client: string | undefined, headers: IncomingHttpHeaders): void {
  if (!isLoopback(client)) throw new HttpError(403, 'only clients on loopback may ask this');
  if (!isLocalHost(hostOf(headers)))
    throw new HttpError(403, 'the Host header must be localhost or a loopback address');
  if (isProxied(headers) || BROWSER_HEADERS.some((name) => name in headers))
    throw new HttpError(403, 'requests from browsers and proxies are refused');
  expectBody(headers, LOCAL_CALL_TYPE, MAX_BODY_BYTES);
}
