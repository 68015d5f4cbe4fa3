/** A resolver as the stub reaches it: by the first of its routes that works. */

import { getServers, lookup } from 'node:dns/promises';
import {
  type Bootstrap,
  type Channel,
  type Proof,
  type Route,
  type Upstream,
  UpstreamError,
  type Upstreams,
  formatRoute,
  isEncrypted,
  isHostLocal,
  parseUpstream,
  readFound,
} from '@zonecut/upstream';
import { Flag, type Name, RRType, parseAddress } from '@zonecut/wire';
import { type Ask, askOn, createQuery } from './ask.ts';
import type { Authentication, StubOptions } from './options.ts';

/** As dig does. Three attempts outlast the slowest resolution. */
const ATTEMPT_TIMEOUT_MS = 5000;

const PROOFS: Readonly<Record<Authentication, readonly Proof[]>> = {
  pkix: ['pkix'],
  dane: ['dane'],
  both: ['pkix', 'dane'],
  either: ['either'],
  none: [],
};

type ServerOptions = Pick<StubOptions, 'authentication' | 'bootstrap' | 'timeoutMs' | 'onFallback'>;

export class Server {
  constructor(
    private readonly upstreams: Upstreams,
    private readonly upstream: Upstream,
    private readonly options: ServerOptions,
  ) {}

  /** Moves on to the next route after an `UpstreamError`. With none left, rejects with the most telling one. */
  async visit<T>(action: (ask: Ask, channel: Channel) => Promise<T>): Promise<T> {
    const {
      authentication = usualAuthentication(this.upstream),
      timeoutMs = ATTEMPT_TIMEOUT_MS,
      onFallback,
    } = this.options;
    const open = (route: Route): Promise<Channel> =>
      this.upstreams.open(route, { required: PROOFS[authentication] }, this.bootstrap);
    const routes = await this.upstreams.routes(this.upstream, this.bootstrap);
    const failures: (readonly [Route, UpstreamError])[] = [];
    for (const route of routes) {
      try {
        const channel = await open(route);
        const overTcp = (): Promise<Channel> => open({ ...route, protocol: 'tcp' });
        const result = await action((query) => askOn(channel, query, timeoutMs, overTcp), channel);
        for (const [failed, { message }] of failures) onFallback?.(`${formatRoute(failed)} ${message}`);
        return result;
      } catch (error) {
        if (!(error instanceof UpstreamError)) throw error;
        failures.push([route, error]);
      }
    }
    const distrust = failures.find(
      ([{ protocol }, { reason }]) => isEncrypted(protocol) && reason === 'unauthenticated',
    );
    throw (distrust ?? failures[0])?.[1] ?? new UpstreamError('unreachable', 'has no route');
  }

  /** AD is believed only where nobody could have set it on the way (RFC 6698 §4.1, RFC 4035 §4.9.3). */
  private readonly bootstrap: Bootstrap = async (name, type) => {
    const { bootstrap, timeoutMs, onFallback } = this.options;
    if (!bootstrap && (type === RRType.A || type === RRType.AAAA)) return systemAddresses(name, type);
    const resolver = bootstrap ?? systemResolver();
    try {
      const server = resolver && new Server(this.upstreams, resolver, { timeoutMs });
      const { message, hop } = (await server?.visit((ask) => ask(createQuery(name, type)))) ?? {};
      const trusted = hop !== undefined && (hop.pkix || isHostLocal(hop.route.address));
      return readFound(name, type, message, trusted && ((message?.flags ?? 0) & Flag.AD) !== 0);
    } catch (error) {
      if (!(error instanceof UpstreamError)) throw error;
      onFallback?.(`the resolver that was asked about ${name.toString()} ${error.message}`);
      return readFound(name, type, undefined, false);
    }
  };
}

function usualAuthentication({ protocol, name }: Upstream): Authentication {
  return (protocol ? isEncrypted(protocol) : name !== undefined) ? 'pkix' : 'none';
}

function systemResolver(): Upstream | undefined {
  const [first] = getServers();
  return first === undefined ? undefined : { ...parseUpstream(first), protocol: 'udp' };
}

/** Through getaddrinfo, so that the hosts file counts. It tells no TTL, and keeps its own cache if any. */
async function systemAddresses(name: Name, type: number): ReturnType<Bootstrap> {
  const family = type === RRType.A ? 4 : 6;
  const found = await lookup(name.toString().slice(0, -1), { all: true, family }).catch(() => []);
  return {
    name,
    rdatas: found.flatMap(({ address }) => parseAddress(address) ?? []),
    secure: false,
    expiresAt: Date.now(),
  };
}
