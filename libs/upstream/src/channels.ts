/** Sends queries over a route, and none before its connection has met the demands. */

import { randomInt } from 'node:crypto';
import { type Received, TransportError, exchangeUdp, withDeadline } from '@zonecut/transport';
import { type Message, type PaddingPolicy, WireError, encodeMessage, padQuery } from '@zonecut/wire';
import { pathOf } from './addresses.ts';
import type { Link } from './connect.ts';
import type { Pool } from './pool.ts';
import { readDatagram, readReply } from './reply.ts';
import { isEncrypted } from './text.ts';
import type { Standing } from './trust/authenticator.ts';
import {
  type Bootstrap,
  type Channel,
  type Demands,
  type ExchangeOptions,
  type Proof,
  type Route,
  UpstreamError,
} from './upstream.ts';

export class Channels {
  constructor(
    private readonly pool: Pool,
    private readonly padding: PaddingPolicy,
  ) {}

  /** Rejects only with an `UpstreamError`. */
  async open(route: Route, demands: Demands, bootstrap: Bootstrap): Promise<Channel> {
    if (demands.required.length > 0 && !isEncrypted(route.protocol))
      throw new UpstreamError('unauthenticated', 'cannot be authenticated without encryption');
    if (route.protocol === 'udp') return openUdp(route);

    const meet = async ({ authenticator }: Link, wanted: Demands): Promise<Standing> =>
      authenticator ? authenticator.check(wanted, bootstrap) : { route, pkix: false, dane: false };
    const standing = await explained(() => this.pool.inspect(route, (link) => meet(link, demands)));
    // The caller acts on the standing, so any later connection must reach it too. That covers the demands.
    const required = (['pkix', 'dane'] as const satisfies Proof[]).filter((proof) => standing[proof]);

    const exchange = async (query: Message, { timeoutMs, onWire }: ExchangeOptions): Promise<Message> => {
      const deadline = performance.now() + timeoutMs;
      const wire = encodeQuery(isEncrypted(route.protocol) ? padQuery(query, this.padding) : query);
      const send = (): Promise<Received> =>
        this.pool.use(route, async (link) => {
          await meet(link, { required });
          const remainingMs = deadline - performance.now();
          if (remainingMs <= 0) throw new UpstreamError('timeout', 'took too long to connect');
          return link.connection.exchange(wire, remainingMs);
        });
      // A server may close an idle connection just as we write (RFC 7766 §6.2.3).
      const sending = send().catch((error: unknown) => {
        if (error instanceof TransportError && error.reason === 'closed') return send();
        throw error;
      });
      const received = await withDeadline(sending, timeoutMs, 'reply');
      onWire?.(received.wire);
      return readReply(query, received);
    };
    return { ...standing, exchange: (query, options) => explained(() => exchange(query, options)) };
  }
}

function openUdp(route: Route): Channel {
  const path = pathOf(route);
  async function exchange(query: Message, { timeoutMs, onWire }: ExchangeOptions): Promise<Message> {
    let reply = query;
    const accept = (wire: Uint8Array): boolean => (reply = readDatagram(query, wire) ?? query) !== query;
    const request = encodeQuery({ ...query, id: randomInt(0x10000) });
    const wire = await exchangeUdp(path, request, { timeoutMs, accept, localAddress: path.localAddress });
    onWire?.(wire);
    return reply;
  }
  return {
    route,
    pkix: false,
    dane: false,
    exchange: (query, options) => explained(() => exchange(query, options)),
  };
}

function encodeQuery(query: Message): Uint8Array {
  try {
    return encodeMessage(query);
  } catch (cause) {
    throw new UpstreamError('local', `was not asked: ${(cause as Error).message}`, { cause });
  }
}

async function explained<T>(action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (cause) {
    if (cause instanceof UpstreamError) throw cause;
    const { message } = cause as Error;
    if (cause instanceof WireError)
      throw new UpstreamError('bad-reply', `sent a bad reply: ${message}`, { cause });
    if (!(cause instanceof TransportError) || cause.reason === 'local')
      throw new UpstreamError('local', `could not be asked: ${message}`, { cause });
    const reason = cause.reason === 'timeout' ? 'timeout' : 'unreachable';
    throw new UpstreamError(reason, `did not answer: ${message}`, { cause });
  }
}
