import { once } from 'node:events';
import { type AddressInfo, type Server, type Socket, createServer } from 'node:net';
import type { Endpoint } from '../endpoint.ts';
import { STREAM, loadLibc } from '../linux/libc.ts';
import { type PortSharing, bindShared, offerPort } from '../linux/shared-port.ts';
import type { ErrorReporter, Listener } from './listener.ts';
import { octetsFor, readPeerAddress } from './peer-address.ts';
import { type StreamOptions, StreamSession } from './stream-session.ts';

export interface TcpOptions extends StreamOptions, PortSharing {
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
  const bound = await bindServer(server, { address, port }, options);
  return {
    url: { protocol: 'tcp', address, port: bound },
    async stop() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const session of sessions) session.finish();
      await closed;
    },
  };
}

/** Resolves with the port. Node 20 cannot share one by itself, so it is then given a socket that is already bound. */
export async function bindServer(server: Server, endpoint: Endpoint, options: TcpOptions): Promise<number> {
  const libc = options.sharesPort ? await loadLibc() : undefined;
  if (libc) {
    const socket = bindShared(libc, endpoint, STREAM, ['REUSEADDR'], options);
    await once(server.listen({ fd: socket.fd }), 'listening');
    offerPort(libc, socket, options);
  } else {
    const { address: host, port } = endpoint;
    await once(server.listen({ host, port, ipv6Only: true, exclusive: true }), 'listening');
  }
  server.on('error', options.onError);
  return (server.address() as AddressInfo).port;
}
