/** What DoT and DoH share: the port, the handshake and the certificate. */

import type { Socket } from 'node:net';
import type { SecureContextOptions, TLSSocket } from 'node:tls';
import type { ListenUrl } from '../endpoint.ts';
import type { Connection } from './connection-table.ts';
import type { Credentials, Peer, SecureListener } from './listener.ts';
import { octetsFor, readPeerAddress } from './peer-address.ts';
import { type TcpOptions, bindServer } from './tcp.ts';

/** Two round trips and a few lost packets on a bad path. A shorter idle timeout applies instead. */
const HANDSHAKE_TIMEOUT_MS = 10_000;

export interface TlsOptions extends TcpOptions {
  readonly credentials: Credentials;
}

/** It takes itself out of the connection table when its socket closes. */
export interface Session extends Connection {
  /** Takes no more queries, and closes once those in hand are answered. */
  finish(): void;
}

export interface Application {
  readonly alpn: readonly string[];
  begin(socket: TLSSocket, peer: Peer): Session;
}

/** Rejects with the system's error if the address cannot be bound. */
export async function listenSecure(
  url: ListenUrl,
  options: TlsOptions,
  application: Application,
): Promise<SecureListener> {
  const { credentials, connections, idleTimeoutMs } = options;
  /** Node does not say which TCP socket a TLS socket came from, so they meet by their addresses. */
  const handshakes = new Map<string, Connection & { end(): void }>();
  const sessions = new Set<Session>();

  /** A handshake counts as an idle connection, so stalled ones make room for clients that mean it. */
  function accept(socket: Socket): void {
    const [peer, key] = [peerOf(socket, url), keyOf(socket)];
    const abort = (): void => void socket.destroy();
    // Node's own timeout starts again with each octet.
    const timer = setTimeout(abort, Math.min(HANDSHAKE_TIMEOUT_MS, idleTimeoutMs));
    const end = (): void => {
      clearTimeout(timer);
      connections.remove(handshake);
      if (handshakes.get(key) === handshake) handshakes.delete(key);
    };
    const handshake = { idle: true, abort, end };
    handshakes.set(key, handshake);
    socket.on('close', end);
    if (!peer || !connections.admit(handshake, peer.address)) abort();
  }

  function begin(socket: TLSSocket): void {
    const [peer, handshake] = [peerOf(socket, url), handshakes.get(keyOf(socket))];
    handshake?.end();
    if (!peer || !handshake) {
      socket.destroy();
      return;
    }
    socket.disableRenegotiation();
    const session = application.begin(socket, peer);
    sessions.add(session);
    socket.on('close', () => sessions.delete(session));
    if (!connections.admit(session, peer.address)) session.abort();
  }

  const { createServer } = await import('node:tls');
  const server = createServer({
    ...contextOf(credentials),
    ALPNProtocols: [...application.alpn],
    requestCert: credentials.clientCa !== undefined,
    rejectUnauthorized: true,
    allowHalfOpen: true,
    noDelay: true,
  });
  server.on('connection', accept).on('secureConnection', begin);
  server.on('tlsClientError', (_error, socket) => socket.destroy());
  return {
    url: { ...url, port: await bindServer(server, url, options) },
    renew: (renewed) => server.setSecureContext(contextOf(renewed)),
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const handshake of handshakes.values()) handshake.abort();
      for (const session of sessions) session.finish();
      await closed;
    },
  };
}

/** Nothing older than TLS 1.2 (RFC 8310 §9). */
function contextOf({ cert, key, clientCa }: Credentials): SecureContextOptions {
  return { cert, key, ca: clientCa, minVersion: 'TLSv1.2' };
}

/** A client that has already reset the connection has no address. */
function peerOf({ remoteAddress }: Socket, { protocol }: ListenUrl): Peer | undefined {
  if (remoteAddress === undefined) return undefined;
  return { protocol, address: readPeerAddress(remoteAddress, octetsFor(remoteAddress)) };
}

function keyOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return [remoteAddress, remotePort, localAddress].join(' ');
}
