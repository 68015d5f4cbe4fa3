/** Asks over DNS over QUIC (RFC 9250). */

import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIP } from 'node:net';
import { TransportError, fromSocketError } from '../client/transport-error.ts';
import { createDatagramSocket } from '../datagram.ts';
import type { Endpoint } from '../endpoint.ts';
import { createConfig, loadQuiche } from './binding.ts';
import { ClientSession, IDLE_TIMEOUT_MS, type QuicConnection } from './client-session.ts';
import { toHost } from './link.ts';
import { CONNECTION_ID_OCTETS } from './packet-header.ts';
import { FORBIDDEN_PORT } from './rules.ts';

export interface QuicConnectOptions {
  /** Sent as SNI, without a final dot. The certificate is not checked against it. */
  readonly serverName?: string;
  readonly localAddress?: string;
  /** For the handshake. */
  readonly timeoutMs: number;
}

/**
 * Resolves once the server has proved that it holds the key of its certificate. Whether to trust that
 * certificate is for the caller to decide, before it sends a query. Rejects with a `TransportError`.
 */
export async function connectQuic(server: Endpoint, options: QuicConnectOptions): Promise<QuicConnection> {
  if (isIP(server.address) === 0 || server.port === 0)
    throw new TransportError('unreachable', 'not an IP address and port');
  if (server.port === FORBIDDEN_PORT)
    throw new TransportError('unreachable', 'DNS over QUIC must not use port 53');

  let socket: Socket | undefined;
  let session: ClientSession;
  try {
    const quiche = await loadQuiche();
    socket = createDatagramSocket(server.address);
    await connectSocket(socket, server, options.localAddress);
    const path = { from: toHost(server), to: toHost(socket.address()) };
    // One stream is let in, so that we can answer it with the error that §4.3.3 names.
    const config = createConfig(quiche, { idleTimeoutMs: IDLE_TIMEOUT_MS, peerStreams: 1 });
    const id = randomBytes(CONNECTION_ID_OCTETS);
    const connection = quiche.Connection.connect(options.serverName, id, path.to, path.from, config);
    session = new ClientSession(quiche, connection, socket, path);
  } catch (error) {
    socket?.close();
    throw fromSocketError(error as Error);
  }
  await session.handshake(options.timeoutMs);
  return session;
}

async function connectSocket(socket: Socket, server: Endpoint, localAddress?: string): Promise<void> {
  if (localAddress !== undefined) {
    const listening = once(socket, 'listening');
    socket.bind({ address: localAddress, exclusive: true });
    await listening;
  }
  const connected = once(socket, 'connect');
  socket.connect(server.port, server.address);
  await connected;
}
