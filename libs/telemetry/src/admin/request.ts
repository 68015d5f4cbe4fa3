/** What the admin address asks of a request before it acts on it. */

import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import { HttpError } from './http-error.ts';

const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'via'];

const HOST_AND_PORT = /^(?:\[(.+)\]|([^:]+))(?::\d+)?$/;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback(address = ''): boolean {
  const family = isIP(address);
  return family !== 0 && LOOPBACK.check(address, family === 4 ? 'ipv4' : 'ipv6');
}

/**
 * The Host header in lower case, without port or brackets; empty if it is malformed. A site that points its own
 * name at us (DNS rebinding) still shows that name here.
 */
export function hostOf(headers: IncomingHttpHeaders): string {
  const [, ipv6, host] = HOST_AND_PORT.exec(headers.host ?? '') ?? [];
  return (ipv6 ?? host ?? '').toLowerCase();
}

export function isLocalHost(host: string): boolean {
  return host === 'localhost' || isLoopback(host);
}

/** Behind a proxy, every client would look local. */
export function isProxied(headers: IncomingHttpHeaders): boolean {
  return PROXY_HEADERS.some((name) => name in headers);
}

export function expectBody(headers: IncomingHttpHeaders, type: string, maxBytes: number): void {
  if (headers['content-type']?.split(';')[0] !== type) throw new HttpError(415, `send ${type}`);
  if (headers['content-length'] === undefined) throw new HttpError(411, 'send a Content-Length');
  if (Number(headers['content-length']) > maxBytes)
    throw new HttpError(413, `send at most ${maxBytes} bytes`);
}

/** `expectBody` must have bounded it. */
export async function readBody(request: IncomingMessage): Promise<Buffer> {
  try {
    return Buffer.concat((await request.toArray()) as Buffer[]);
  } catch {
    throw new HttpError(400, 'the request was cut short');
  }
}
