/** From an upstream to its routes, with a memory of what was discovered and what failed. */

import { isIPv6 } from 'node:net';
import { type Name, RRType, quote } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import { DirectLookup } from './discovery/direct.ts';
import { type Discovered, discoverAt, discoverByAddress, discoverByName } from './discovery/discover.ts';
import { postPath } from './doh-path.ts';
import { findAddresses } from './found.ts';
import { routeKey } from './route-key.ts';
import { DEFAULT_PORTS, isHostName } from './text.ts';
import { type Bootstrap, type Route, type Upstream, UpstreamError, type Upstreams } from './upstream.ts';

/** Clients of a proxy can name any number of upstreams. */
const MAX_DESIGNATIONS = 1024;

/** Three protocols at four addresses. Each may cost a handshake that times out. */
const MAX_ROUTES = 12;

/** A TTL of zero must not double the queries, nor one forged reply turn encryption off for long (RFC 9462 §4.2). */
const LIFETIME_MS = { least: 5000, most: 3_600_000 };

export interface Families {
  readonly ipv4: boolean;
  readonly ipv6: boolean;
}

interface Designation extends Discovered {
  /** Why each route that failed is left out. */
  readonly heldOff: Map<Route, string>;
}

export class Routes {
  private readonly designations = new LRUCache<string, Designation>({ max: MAX_DESIGNATIONS });
  private readonly running = new Map<string, Promise<Designation>>();
  private readonly addressTypes: readonly number[];

  constructor(
    private readonly families: Families,
    private readonly open: Upstreams['open'],
  ) {
    this.addressTypes = [...(families.ipv4 ? [RRType.A] : []), ...(families.ipv6 ? [RRType.AAAA] : [])];
  }

  async of(upstream: Upstream, bootstrap: Bootstrap): Promise<Route[]> {
    const { protocol, name, host = name, dohPath } = upstream;
    if (name && !isHostName(name)) throw new UpstreamError('unreachable', 'has a name that is no host name');
    if (dohPath !== undefined && postPath(dohPath) === undefined)
      throw new UpstreamError('unreachable', `has a dohpath that is not valid: ${quote(dohPath)}`);
    const port = upstream.port ?? DEFAULT_PORTS[protocol ?? 'udp'];
    const lookUp = upstream.addresses.length === 0 ? host : undefined;
    if (lookUp && !protocol) return this.ofName(lookUp, port, upstream.interface, bootstrap);

    const { addresses } = lookUp ? await findAddresses(lookUp, this.addressTypes, bootstrap) : upstream;
    const given = this.usable(
      addresses.map((address) => ({
        protocol: protocol ?? 'udp',
        address,
        port,
        name,
        dohPath,
        interface: upstream.interface,
      })),
    );
    if (given.length === 0) throw new UpstreamError('unreachable', 'has no address that we can use');
    if (protocol) return given;
    const designations = await Promise.all(given.map((resolver) => this.designatedBy(resolver)));
    return [...designations.flatMap(available).slice(0, MAX_ROUTES), ...given];
  }

  /** Leaves a discovered route out until its designation expires. */
  holdOff(route: Route, reason: string): void {
    const key = routeKey(route);
    for (const { routes, heldOff } of this.designations.values())
      for (const each of routes)
        if (each.address === route.address && routeKey(each) === key) heldOff.set(each, reason);
  }

  private async ofName(
    name: Name,
    port: number,
    via: string | undefined,
    bootstrap: Bootstrap,
  ): Promise<Route[]> {
    const key = JSON.stringify([name.key, port, via]);
    // Callers do not share this discovery: `bootstrap` may lead back here, and would wait for itself.
    const designation =
      this.recall(key) ??
      this.remember(key, via, await discoverByName(name, port, bootstrap, this.addressTypes));
    const routes = available(designation);
    if (routes.length > 0) return routes;
    const [reason] = designation.heldOff.values();
    throw reason === undefined
      ? new UpstreamError('unreachable', 'announces no encrypted endpoint that we can use')
      : new UpstreamError('unauthenticated', reason);
  }

  private async designatedBy(resolver: Route): Promise<Designation> {
    const key = routeKey(resolver);
    const known = this.recall(key) ?? this.running.get(key);
    if (known) return known;
    const direct = new DirectLookup(resolver, this.open);
    const discovery = resolver.name
      ? discoverAt(resolver, resolver.name, direct)
      : discoverByAddress(resolver, direct, this.addressTypes);
    const running = discovery
      .then((discovered) => this.remember(key, resolver.interface, discovered))
      .finally(() => this.running.delete(key));
    this.running.set(key, running);
    return running;
  }

  private recall(key: string): Designation | undefined {
    const known = this.designations.get(key);
    return known && known.expiresAt > Date.now() ? known : undefined;
  }

  private remember(key: string, via: string | undefined, { routes, expiresAt }: Discovered): Designation {
    const now = Date.now();
    const designation = this.recall(key) ?? {
      routes: this.usable(routes.map((route) => ({ ...route, interface: via }))),
      expiresAt: now + Math.min(Math.max(expiresAt - now, LIFETIME_MS.least), LIFETIME_MS.most),
      heldOff: new Map<Route, string>(),
    };
    this.designations.set(key, designation);
    return designation;
  }

  private usable(routes: readonly Route[]): Route[] {
    const { ipv4, ipv6 } = this.families;
    const distinct = new Map(routes.map((route) => [routeKey(route), route]));
    return [...distinct.values()]
      .filter(({ address }) => (isIPv6(address) ? ipv6 : ipv4))
      .slice(0, MAX_ROUTES);
  }
}

function available({ routes, heldOff }: Designation): Route[] {
  return routes.filter((route) => !heldOff.has(route));
}
