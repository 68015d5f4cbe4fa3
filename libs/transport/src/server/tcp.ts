import { once } from 'node:events';
import { type AddressInfo, type Socket, createServer } from 'node:net';
import type { Endpoint } from '../endpoint.ts';
import type { ErrorReporter, Listener } from './listener.ts';
import { octetsFor, readPeerAddress } from './peer-address.ts';
import { type StreamOptions, StreamSession } from './stream-session.ts';

export interface TcpOptions extends StreamOptions {
  readonly onError: ErrorReporter;
}

/** Rejects with the system's error if the address cannot be bound. */
export async function listenTcp({ address, port }: Endpoint, options: TcpOptions): Promise<Listener> {
  const sessions = new Set<StreamSession>();

  function accept(socket: Socket): void {
    // A client that has already reset the connection has no address.
    if (socket.remoteAddress === undefined) {
      socket.destroy();
      return;
    }
    const octets = readPeerAddress(socket.remoteAddress, octetsFor(socket.remoteAddress));
    const session = new StreamSession(socket, { protocol: 'tcp', address: octets }, options);
    sessions.add(session);
    socket.on('close', () => sessions.delete(session));
    if (!options.connections.admit(session, octets)) session.abort();
  }

  const server = createServer({ allowHalfOpen: true, noDelay: true }, accept);
  await once(server.listen({ host: address, port, ipv6Only: true, exclusive: true }), 'listening');
  server.on('error', options.onError);
  return {
    url: { protocol: 'tcp', address, port: (server.address() as AddressInfo).port },
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const session of sessions) session.finish();
      await closed;
    },
  };
}
