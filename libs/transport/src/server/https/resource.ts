/** What a request to the DoH path means (RFC 8484 §4, §6). */

import { MAX_MESSAGE_OCTETS, isDataError } from '@zonecut/wire';
import { NO_REPLY, type Peer, type Responder } from '../listener.ts';
import { cacheControl } from './freshness.ts';
import {
  type HttpRequest,
  type HttpResponse,
  HttpStatus,
  accepts,
  mediaTypeOf,
  problem,
  response,
} from './messages.ts';

const DNS_MESSAGE = 'application/dns-message';
const JSON_TYPES = ['application/dns-json', 'application/json'];

const BASE64URL = /^[\w-]+$/;

/** An HTTP/1.1 target may be a whole URL (RFC 9112 §3.2.2). */
const TARGET = /^(?:https:\/\/[^/]*)?([^?]*)\??(.*)$/is;

export const TOO_LARGE = problem(
  HttpStatus.CONTENT_TOO_LARGE,
  `a DNS message has at most ${MAX_MESSAGE_OCTETS} octets`,
);

/** Each reply is copied out at once, so one buffer serves every request. */
const replyBuffer = new Uint8Array(MAX_MESSAGE_OCTETS);

/** The form that is asked for with `?name=&type=`. */
export interface JsonForm {
  /** Throws a `TextError` that names the parameter at fault. */
  toQuery(parameters: URLSearchParams): Uint8Array;
  /** Undefined if it cannot be translated now. Settles in bounded time, and never rejects. */
  fromReply(reply: Uint8Array): Promise<string | undefined>;
}

/** A promise settles in bounded time, and never rejects. */
export type Served = HttpResponse | Promise<HttpResponse>;

type Presenter = (reply: Uint8Array) => Served;

/** Calls `serve` once, at once, and returns what it does. It sees each request that holds a DNS message. */
export type AroundRequest = (request: HttpRequest, peer: Peer, serve: () => Served) => Served;

export class DohResource {
  /** How nearly every GET begins. */
  private readonly usualStart: string;

  constructor(
    private readonly path: string,
    private readonly responder: Responder,
    private readonly json: JsonForm,
    private readonly around?: AroundRequest,
  ) {
    this.usualStart = `${path}?dns=`;
  }

  /** Undefined for a sound POST, whose body then goes to `exchange`. */
  serve(request: HttpRequest, peer: Peer): Served | undefined {
    const { method, target } = request;
    const rest =
      method === 'GET' && target.startsWith(this.usualStart) ? target.slice(this.usualStart.length) : '';
    if (isBase64Url(rest)) return this.serveGet(request, rest, peer);

    const [, path, search] = TARGET.exec(target) ?? [];
    if (path !== this.path) return problem(HttpStatus.NOT_FOUND, 'no such path');
    if (method === 'POST') return objectionToPost(request);
    if (method !== 'GET')
      return problem(HttpStatus.METHOD_NOT_ALLOWED, 'use GET or POST', { allow: 'GET, POST' });

    const parameters = new URLSearchParams(search);
    const [dns, another] = parameters.getAll('dns');
    if (dns === undefined && parameters.has('name')) return this.serveJson(request, parameters, peer);
    if (dns === undefined || another !== undefined)
      return problem(HttpStatus.BAD_REQUEST, 'give one "dns" parameter, or "name" and "type"');
    if (!isBase64Url(dns)) return problem(HttpStatus.BAD_REQUEST, '"dns" is not base64url without padding');
    return this.serveGet(request, dns, peer);
  }

  /** Any DNS response is a success, whatever its rcode (§4.2.1). */
  exchange(request: HttpRequest, query: Uint8Array, peer: Peer): Served {
    return this.ask(request, query, peer, (reply) => success(DNS_MESSAGE, reply, reply));
  }

  private serveGet(request: HttpRequest, dns: string, peer: Peer): Served {
    return objectionToAccept(request) ?? this.exchange(request, Buffer.from(dns, 'base64url'), peer);
  }

  private serveJson(request: HttpRequest, parameters: URLSearchParams, peer: Peer): Served {
    const type = JSON_TYPES.find((candidate) => accepts(request, candidate));
    if (!type) return problem(HttpStatus.NOT_ACCEPTABLE, '"name" is answered in application/dns-json');
    try {
      return this.ask(request, this.json.toQuery(parameters), peer, async (reply) => {
        const text = await this.json.fromReply(reply);
        if (text !== undefined) return success(type, Buffer.from(text), reply);
        return problem(HttpStatus.SERVICE_UNAVAILABLE, `no codec could write JSON; use ${DNS_MESSAGE}`);
      });
    } catch (error) {
      if (!isDataError(error)) throw error;
      return problem(HttpStatus.BAD_REQUEST, error.message);
    }
  }

  private ask(request: HttpRequest, query: Uint8Array, peer: Peer, present: Presenter): Served {
    if (!this.around) return this.answer(query, peer, present);
    return this.around(request, peer, () => this.answer(query, peer, present));
  }

  private answer(query: Uint8Array, peer: Peer, present: Presenter): Served {
    const outcome = this.responder.respond(query, query.length, peer, replyBuffer);
    if (outcome === NO_REPLY) return problem(HttpStatus.BAD_REQUEST, 'the message is not a DNS query');
    if (typeof outcome !== 'number') return outcome.then(present);
    return present(Buffer.from(replyBuffer.subarray(0, outcome)));
  }
}

function isBase64Url(text: string): boolean {
  return BASE64URL.test(text) && text.length % 4 !== 1;
}

function objectionToPost(request: HttpRequest): HttpResponse | undefined {
  if (mediaTypeOf(request.headers['content-type']) !== DNS_MESSAGE)
    return problem(HttpStatus.UNSUPPORTED_MEDIA_TYPE, `the content type must be ${DNS_MESSAGE}`);
  if (Number(request.headers['content-length']) > MAX_MESSAGE_OCTETS) return TOO_LARGE;
  return objectionToAccept(request);
}

function objectionToAccept(request: HttpRequest): HttpResponse | undefined {
  if (accepts(request, DNS_MESSAGE)) return undefined;
  return problem(HttpStatus.NOT_ACCEPTABLE, `a DNS message is answered in ${DNS_MESSAGE}`);
}

function success(type: string, body: Uint8Array, reply: Uint8Array): HttpResponse {
  return response(HttpStatus.OK, type, body, cacheControl(reply));
}
