/** DNS over UDP on one address, through `node:dgram`. */

import type { RemoteInfo, Socket } from 'node:dgram';
import { once } from 'node:events';
import { createDatagramSocket } from '../datagram.ts';
import type { Endpoint, ListenUrl } from '../endpoint.ts';
import type { PortSharing } from '../linux/shared-port.ts';
import { type ErrorReporter, type Listener, NO_REPLY, type Peer, type Responder } from './listener.ts';
import { octetsFor, readPeerAddress } from './peer-address.ts';

/** The most that RFC 6891 §6.2.5 suggests for a datagram. */
export const MAX_DATAGRAM_OCTETS = 4096;

/** Linux's default holds under 300 queries, less than one busy client sends in a burst. */
export const KERNEL_BUFFER_BYTES = 4 * 1024 * 1024;

/** Replies that the kernel has no room for yet. More would only arrive after their clients gave up. */
export const MAX_QUEUED_REPLIES = 1024;

/** Port 0 takes no replies. Daytime, quote, chargen and time answer anything, and would loop with us. */
export const IGNORED_PORTS = new Set([0, 13, 17, 19, 37]);

export interface UdpOptions extends PortSharing {
  readonly responder: Responder;
  readonly onError: ErrorReporter;
  /** Use batched system calls, where this host has them. Only then can the port be shared. */
  readonly native?: boolean;
}

/** Rejects with the system's error if the address cannot be bound. */
export async function bindUdp(endpoint: Endpoint, options: UdpOptions): Promise<Listener> {
  return new UdpListener(await bindSocket(endpoint, options.onError), endpoint.address, options.responder);
}

/** A server's socket. Rejects with the system's error if the address cannot be bound. */
export async function bindSocket(endpoint: Endpoint, onError: ErrorReporter): Promise<Socket> {
  const socket = createDatagramSocket(endpoint.address);
  const listening = once(socket, 'listening');
  socket.bind({ address: endpoint.address, port: endpoint.port, exclusive: true });
  try {
    await listening;
  } catch (error) {
    socket.close();
    throw error;
  }
  socket.on('error', onError);
  enlargeBuffers(socket, onError);
  return socket;
}

/** Linux grants up to `net.core.rmem_max` and `wmem_max`; other systems may refuse outright. */
function enlargeBuffers(socket: Socket, onError: ErrorReporter): void {
  try {
    socket.setRecvBufferSize(KERNEL_BUFFER_BYTES);
    socket.setSendBufferSize(KERNEL_BUFFER_BYTES);
  } catch (error) {
    onError(error as Error);
  }
}

class UdpListener implements Listener {
  readonly url: ListenUrl;
  private readonly peer: Peer;
  private reply = Buffer.alloc(MAX_DATAGRAM_OCTETS);
  private backlogged = false;
  private readonly owed = new Set<Promise<void>>();

  constructor(
    private readonly socket: Socket,
    address: string,
    private readonly responder: Responder,
  ) {
    this.url = { protocol: 'udp', address, port: socket.address().port };
    this.peer = { protocol: 'udp', address: octetsFor(address) };
    socket.on('message', (query, from) => this.receive(query, from));
  }

  async stop(): Promise<void> {
    this.socket.removeAllListeners('message');
    await Promise.all(this.owed);
    await new Promise<void>((resolve) => this.socket.close(resolve));
  }

  private receive(query: Buffer, from: RemoteInfo): void {
    if (IGNORED_PORTS.has(from.port)) return;
    readPeerAddress(from.address, this.peer.address);
    const outcome = this.responder.respond(query, query.length, this.peer, this.reply);
    if (typeof outcome !== 'number') {
      this.sendLater(outcome, from);
    } else if (outcome !== NO_REPLY) {
      this.send(this.reply, outcome, from);
      // A send that had to wait still reads from the buffer.
      if (this.backlogged) this.reply = Buffer.alloc(MAX_DATAGRAM_OCTETS);
    }
  }

  private sendLater(pending: Promise<Uint8Array>, to: RemoteInfo): void {
    const sent = pending.then((reply) => {
      this.owed.delete(sent);
      this.send(reply, reply.length, to);
    });
    this.owed.add(sent);
  }

  private send(reply: Uint8Array, length: number, to: RemoteInfo): void {
    if (this.backlogged && this.socket.getSendQueueCount() >= MAX_QUEUED_REPLIES) return;
    this.socket.send(reply, 0, length, to.port, to.address);
    this.backlogged = this.socket.getSendQueueCount() > 0;
  }
}
