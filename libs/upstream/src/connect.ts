/** Makes the connection that a route describes. */

import { isIPv6 } from 'node:net';
import {
  type Connection,
  HTTP_ALPN,
  type HttpTarget,
  Pipeline,
  type QuicConnection,
  connectQuic,
  dialTcp,
  dialTls,
  openHttp,
} from '@zonecut/transport';
import { pathOf, withoutZone } from './addresses.ts';
import { DEFAULT_DOH_PATH, postPath } from './doh-path.ts';
import { DEFAULT_PORTS, hostText } from './text.ts';
import { Authenticator } from './trust/authenticator.ts';
import { Peer } from './trust/peer.ts';
import type { Roots } from './trust/roots.ts';
import { type Route, UpstreamError } from './upstream.ts';

/** For TCP, and again for TLS or QUIC. Each may lose a packet or two. */
const HANDSHAKE_TIMEOUT_MS = 4000;

export interface Link {
  readonly connection: Connection;
  /** None without encryption. */
  readonly authenticator?: Authenticator;
}

export async function connect(route: Route, roots: Roots, strictDiscovery: boolean): Promise<Link> {
  const { protocol, name, designatedBy } = route;
  const { localAddress, ...server } = pathOf(route);
  // A resolver discovered from an address is known by that address, which SNI cannot carry (RFC 9462 §6.3).
  const serverName = name && designatedBy === undefined ? hostText(name) : undefined;
  const options = { timeoutMs: HANDSHAKE_TIMEOUT_MS, localAddress, serverName };
  const link = (connection: Connection, peer: Peer): Link => ({
    connection,
    authenticator: new Authenticator(peer, route, strictDiscovery),
  });

  if (protocol === 'tcp') return { connection: new Pipeline(await dialTcp(server, options)) };
  if (protocol === 'quic') {
    const session = await connectQuic(server, options);
    return link(overQuic(session), new Peer(session.certificates, roots));
  }
  const target = protocol === 'https' ? httpTarget(route, serverName) : undefined;
  const alpn = target ? HTTP_ALPN : ['dot'];
  const { socket, chain, verifyError } = await dialTls(server, {
    ...options,
    alpn,
    context: await roots.context(),
  });
  const connection = target ? await openHttp(socket, target) : new Pipeline(socket);
  return link(connection, new Peer(chain, roots, { verifyError }));
}

function httpTarget({ address, port, designatedBy, dohPath }: Route, serverName?: string): HttpTarget {
  const path = postPath(dohPath ?? DEFAULT_DOH_PATH);
  if (path === undefined) throw new UpstreamError('unreachable', 'has a dohpath that is not valid');
  const literal = withoutZone(designatedBy ?? address);
  const host = serverName ?? (isIPv6(literal) ? `[${literal}]` : literal);
  return { authority: port === DEFAULT_PORTS.https ? host : `${host}:${port}`, path };
}

function overQuic(session: QuicConnection): Connection {
  let isOpen = true;
  void session.closed.then(() => (isOpen = false));
  return {
    // The number of streams that servers commonly allow.
    capacity: 100,
    get isOpen() {
      return isOpen;
    },
    exchange: async (query, timeoutMs) => ({ wire: await session.exchange(query, { timeoutMs }) }),
    close: () => session.close(),
  };
}
