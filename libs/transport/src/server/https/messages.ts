/** Requests and responses, whichever version of HTTP carries them. */

import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http';

export const HttpStatus = {
  OK: 200,
  BAD_REQUEST: 400,
  NOT_FOUND: 404,
  METHOD_NOT_ALLOWED: 405,
  NOT_ACCEPTABLE: 406,
  CONTENT_TOO_LARGE: 413,
  UNSUPPORTED_MEDIA_TYPE: 415,
  SERVICE_UNAVAILABLE: 503,
} as const;

export interface HttpRequest {
  readonly method: string;
  /** The path and the query. */
  readonly target: string;
  readonly headers: IncomingHttpHeaders;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers: OutgoingHttpHeaders;
  readonly body: Uint8Array;
}

export function response(status: number, type: string, body: Uint8Array, cacheControl: string): HttpResponse {
  const headers = {
    'content-type': type,
    'content-length': body.length,
    'x-content-type-options': 'nosniff',
    'cache-control': cacheControl,
  };
  return { status, body, headers };
}

/** A refusal, with its reason as a line of text. */
export function problem(status: number, reason: string, more: OutgoingHttpHeaders = {}): HttpResponse {
  const { body, headers } = response(
    status,
    'text/plain; charset=utf-8',
    Buffer.from(`${reason}\n`),
    'no-store',
  );
  return { status, body, headers: { ...headers, ...more } };
}

/** A `Content-Type`, or one item of `Accept`, without its parameters. */
export function mediaTypeOf(text = ''): string {
  return text.replace(/;.*/s, '').trim().toLowerCase();
}

/** The most specific range decides (RFC 9110 §12.5.1). */
export function accepts({ headers: { accept = '' } }: HttpRequest, type: string): boolean {
  if (accept === '' || accept === type) return true;
  const items = accept.split(',');
  const decisive = [type, type.replace(/\/.*/, '/*'), '*/*']
    .map((range) => items.find((item) => mediaTypeOf(item) === range))
    .find((item) => item !== undefined);
  return decisive !== undefined && !/;\s*q=0(?:\.0*)?\s*(?:;|$)/i.test(decisive);
}
