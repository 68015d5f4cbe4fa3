/** DoQ on one address: finds each datagram's connection, and lets in new ones whose address is proven. */

import { randomBytes } from 'node:crypto';
import type { RemoteInfo, Socket } from 'node:dgram';
import { SAFE_UDP_SIZE, toOctetString } from '@zonecut/wire';
import type { Endpoint, ListenUrl } from '../endpoint.ts';
import type { Listener, Peer } from '../server/listener.ts';
import { octetsFor, readPeerAddress } from '../server/peer-address.ts';
import { IGNORED_PORTS, MAX_QUEUED_REPLIES } from '../server/udp.ts';
import type { Config, Host, Quiche } from './binding.ts';
import { toHost } from './link.ts';
import {
  CONNECTION_ID_OCTETS,
  type Initial,
  QUIC_VERSION,
  readPacketHeader,
  versionNegotiation,
} from './packet-header.ts';
import { RetryTokens } from './retry-tokens.ts';
import { ServerSession, type SessionHost, type SessionOptions } from './server-session.ts';

/** Over two thousand new clients a second at 100 ms each, which is more than one core can sign for. */
const MAX_HANDSHAKES = 256;

export interface ServerContext {
  readonly quiche: Quiche;
  /** Read for each new connection. */
  config: Config;
  readonly options: SessionOptions;
}

export class ServerSocket implements Listener {
  readonly url: ListenUrl;
  private readonly local: Host;
  private readonly tokens = new RetryTokens();
  /** By the connection ID that we chose. */
  private readonly clients = new Map<string, { readonly address: string; readonly session: ServerSession }>();
  /** Oldest first. */
  private readonly handshakes = new Set<ServerSession>();
  /** Set once we are stopping. */
  private onEmpty: (() => void) | undefined;

  constructor(
    private readonly socket: Socket,
    address: string,
    private readonly context: ServerContext,
  ) {
    this.url = { protocol: 'quic', address, port: socket.address().port };
    this.local = toHost(this.url);
    socket.on('message', (datagram, from) => {
      try {
        this.receive(datagram, from);
      } catch (error) {
        context.options.onError(error as Error);
      }
    });
  }

  async stop(): Promise<void> {
    await new Promise<void>((resolve) => {
      this.onEmpty = resolve;
      if (this.clients.size === 0) resolve();
      for (const { session } of this.clients.values()) session.finish();
    });
    await new Promise<void>((resolve) => this.socket.close(resolve));
  }

  private receive(datagram: Buffer, from: RemoteInfo): void {
    const header = IGNORED_PORTS.has(from.port) ? undefined : readPacketHeader(datagram);
    if (!header) return;
    if (header.kind === 'other-version') {
      this.send(versionNegotiation(header), from);
      return;
    }
    const id = toOctetString(header.destination);
    if (header.kind === 'initial' && !this.clients.has(id) && !this.onEmpty) this.greet(header, from);
    const client = this.clients.get(id);
    // Access was granted to an address, so only the port may change, as it does behind a NAT.
    if (client?.address === from.address) client.session.link.receive(datagram, toHost(from), this.local);
  }

  /** Until its address is proven, a client gets a Retry that is far smaller than what it sent, and no state. */
  private greet({ destination, source, token }: Initial, from: Endpoint): void {
    const originalId = this.tokens.redeem(from, destination, token);
    if (originalId) {
      this.accept(destination, originalId, from);
      return;
    }
    const newId = randomBytes(CONNECTION_ID_OCTETS);
    const newToken = this.tokens.issue(from, destination, newId);
    const retry = Buffer.allocUnsafe(SAFE_UDP_SIZE);
    const length = this.context.quiche.retry(source, destination, newId, newToken, QUIC_VERSION, retry);
    this.send(retry.subarray(0, length), from);
  }

  private accept(id: Uint8Array, originalId: Uint8Array, from: Endpoint): void {
    const { quiche, config, options } = this.context;
    const { address } = from;
    const key = toOctetString(id);
    const peer: Peer = { protocol: 'quic', address: readPeerAddress(address, octetsFor(address)) };
    const host: SessionHost = {
      transmit: (datagram, port) => this.send(datagram, { address, port }),
      established: () => this.handshakes.delete(session),
      ended: () => {
        this.handshakes.delete(session);
        this.clients.delete(key);
        if (this.clients.size === 0) this.onEmpty?.();
      },
    };
    const connection = quiche.Connection.accept(id, originalId, this.local, toHost(from), config);
    const session = new ServerSession(quiche, connection, peer, host, options);
    if (!options.connections.admit(session, peer.address)) {
      // It has read nothing, so this is silent. The client repeats its Initial, and may find room then.
      session.abort();
      return;
    }
    if (this.handshakes.size >= MAX_HANDSHAKES) this.handshakes.values().next().value?.abort();
    this.handshakes.add(session);
    this.clients.set(key, { address, session });
  }

  private send(datagram: Uint8Array, { address, port }: Endpoint): void {
    if (this.socket.getSendQueueCount() < MAX_QUEUED_REPLIES) this.socket.send(datagram, port, address);
  }
}
