/**
 * Requests that only a program on this host may make. A browser on this host is such a program, acting for
 * any web site, so whatever a browser could send is refused too.
 */

import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { HttpError } from './http-error.ts';

/** Takes the body of the request and gives that of the reply. May throw an `HttpError`. */
export type LocalCall = (body: Uint8Array) => Promise<Uint8Array>;

/** A page cannot send this type across sites without a CORS preflight, which is never granted. */
export const LOCAL_CALL_TYPE = 'application/x-protobuf';

/** Many times a request that holds the longest name. */
const MAX_BODY_BYTES = 4096;

/** Set by browsers, and by proxies, behind which every client would look local. */
const RELAY_HEADERS = ['origin', 'sec-fetch-site', 'forwarded', 'x-forwarded-for', 'via'];

const HOST_AND_PORT = /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** The body of a request that passes every check. */
export async function readLocalCall(request: IncomingMessage): Promise<Uint8Array> {
  checkLocalCall(request.socket.remoteAddress, request.headers);
  try {
    return Buffer.concat((await request.toArray()) as Buffer[]);
  } catch {
    throw new HttpError(400, 'the request was cut short');
  }
}

export function checkLocalCall(client: string | undefined, headers: IncomingHttpHeaders): void {
  if (!isLoopback(client)) throw new HttpError(403, 'only clients on loopback may ask this');
  // A site that points its own name at loopback (DNS rebinding) still shows that name here.
  const [, ipv6, host] = HOST_AND_PORT.exec(headers.host ?? '') ?? [];
  if (host?.toLowerCase() !== 'localhost' && !isLoopback(ipv6 ?? host))
    throw new HttpError(403, 'the Host header must be localhost or a loopback address');
  if (RELAY_HEADERS.some((name) => name in headers))
    throw new HttpError(403, 'requests from browsers and proxies are refused');

  if (headers['content-type'] !== LOCAL_CALL_TYPE) throw new HttpError(415, `send ${LOCAL_CALL_TYPE}`);
  if (headers['content-length'] === undefined) throw new HttpError(411, 'send a Content-Length');
  if (Number(headers['content-length']) > MAX_BODY_BYTES)
    throw new HttpError(413, `send at most ${MAX_BODY_BYTES} bytes`);
}

function isLoopback(address = ''): boolean {
  const family = isIP(address);
  return family !== 0 && LOOPBACK.check(address, family === 4 ? 'ipv4' : 'ipv6');
}
