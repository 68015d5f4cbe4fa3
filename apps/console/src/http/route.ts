/** The page, its assets and its API, at the root of the admin address. */

import {
  HttpError,
  type Reply,
  type Route,
  expectBody,
  expectMethod,
  noSuchPath,
  readBody,
} from '@zonecut/telemetry';
import type { IncomingMessage } from 'node:http';
import { ASSETS } from '../generated/assets.ts';
import { type Access, checkHost, checkSameOrigin, checkToken } from './guard.ts';
import { Throttle } from './throttle.ts';

/** Takes the JSON of a request and gives that of its response. May throw an `HttpError`. */
export type Endpoint = (request: unknown) => Promise<object>;

const JSON_TYPE = 'application/json';

/** The largest DNS message, as hex with a space after each octet, has 192 KiB. */
const MAX_BODY_BYTES = 256 * 1024;

const HEADERS = {
  'Content-Security-Policy': [
    "default-src 'none'",
    ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
    ...['base-uri', 'form-action', 'frame-ancestors', 'trusted-types'].map(
      (directive) => `${directive} 'none'`,
    ),
    // With no policy allowed, no string can ever be assigned to innerHTML or its kin.
    "require-trusted-types-for 'script'",
  ].join('; '),
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'same-origin',
};

const FILES = new Map([
  ['/', reply('text/html', ASSETS['index.html'])],
  ['/console/main.js', reply('text/javascript', ASSETS['main.js'])],
  ['/console/style.css', reply('text/css', ASSETS['style.css'])],
  ['/console/icon.svg', reply('image/svg+xml', ASSETS['icon.svg'])],
]);

export function routeFor(endpoints: Readonly<Record<string, Endpoint>>, access: Access): Route {
  const byPath = new Map(Object.entries(endpoints).map(([name, endpoint]) => [`/api/${name}`, endpoint]));
  const throttle = new Throttle();
  return (path, request) => {
    const { headers, socket } = request;
    const target = FILES.get(path) ?? byPath.get(path) ?? noSuchPath();
    checkHost(headers, socket.localAddress ?? '', access);
    if (typeof target !== 'function') {
      expectMethod(request, 'GET', 'HEAD');
      return target;
    }
    checkSameOrigin(headers);
    checkToken(headers, access);
    expectMethod(request, 'POST');
    // A page cannot send this type across sites without a CORS preflight, which is never granted.
    expectBody(headers, JSON_TYPE, MAX_BODY_BYTES);
    return throttle.run(async () => reply(JSON_TYPE, JSON.stringify(await target(await readJson(request)))));
  };
}

async function readJson(request: IncomingMessage): Promise<unknown> {
  const body = await readBody(request);
  try {
    return JSON.parse(body.toString());
  } catch {
    throw new HttpError(400, 'the request is not JSON');
  }
}

function reply(type: string, body: string): Reply {
  return { status: 200, type: `${type}; charset=utf-8`, body, headers: HEADERS };
}
