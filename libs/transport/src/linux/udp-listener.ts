/** DNS over UDP with two system calls for a whole batch of queries, and no allocation for a hit. */

import { setTimeout as sleep } from 'node:timers/promises';
import type { Endpoint, ListenUrl } from '../endpoint.ts';
import { type Listener, NO_REPLY, type Peer } from '../server/listener.ts';
import {
  IGNORED_PORTS,
  KERNEL_BUFFER_BYTES,
  MAX_DATAGRAM_OCTETS,
  MAX_QUEUED_REPLIES,
  type UdpOptions,
} from '../server/udp.ts';
import { BATCH_SIZE, Batch, type Route } from './batch.ts';
import { AF_INET6, DATAGRAM, EAGAIN, EINTR, type Libc, type Watch, systemError } from './libc.ts';
import { bindShared, offerPort } from './shared-port.ts';
import { type BoundSocket, familyOf, setOption } from './socket.ts';

/** About a millisecond of work, after which timers and other sockets get their turn. */
const MAX_BATCHES_PER_TURN = 4;

/** IP_PMTUDISC_OMIT: a forged ICMP message cannot make us fragment replies (RFC 9715 §3.1). */
const IGNORE_PATH_MTU = 5;

/** At a stop, the kernel gets a second to take the last replies. A link that needs longer is down. */
const LINGER = { looks: 100, intervalMs: 10 };

const HIGHEST_IGNORED_PORT = Math.max(...IGNORED_PORTS);

/** Throws the system's error if the address cannot be bound. */
export function bindBatchedUdp(libc: Libc, endpoint: Endpoint, options: UdpOptions): Listener {
  const isIpv6 = familyOf(endpoint.address) === AF_INET6;
  const isWildcard = endpoint.address === (isIpv6 ? '::' : '0.0.0.0');
  const packetInfo = isIpv6 ? 'IPV6_RECVPKTINFO' : 'IP_PKTINFO';
  const socket = bindShared(libc, endpoint, DATAGRAM, isWildcard ? [packetInfo] : [], options);
  offerPort(libc, socket, options);
  setOption(libc, socket.fd, isIpv6 ? 'IPV6_MTU_DISCOVER' : 'IP_MTU_DISCOVER', IGNORE_PATH_MTU);
  // Without CAP_NET_ADMIN, Linux grants up to `net.core.rmem_max` and `wmem_max`.
  for (const buffer of ['RCVBUF', 'SNDBUF'] as const) {
    if (setOption(libc, socket.fd, `${buffer}FORCE`, KERNEL_BUFFER_BYTES) < 0)
      setOption(libc, socket.fd, buffer, KERNEL_BUFFER_BYTES);
  }
  const createBatch = (): Batch => new Batch(libc, isIpv6, isWildcard, MAX_DATAGRAM_OCTETS);
  return new BatchedListener(libc, socket, endpoint.address, options, createBatch(), createBatch());
}

class BatchedListener implements Listener {
  readonly url: ListenUrl;
  private readonly fd: number;
  private readonly watch: Watch;
  private readonly peers: readonly Peer[];
  /** The replies in slots `sent` to `filled` have yet to go. */
  private sent = 0;
  private filled = 0;
  /** The kernel has no room for them, so no query is read until it has. */
  private isBlocked = false;
  private takesQueries = true;
  private readonly late: { readonly reply: Uint8Array; readonly route: Route }[] = [];
  /** Replies that are still being worked out. */
  private owed = 0;
  private onNoneOwed: (() => void) | undefined;
  private nextTurn: NodeJS.Immediate | undefined;

  constructor(
    private readonly libc: Libc,
    { fd, port }: BoundSocket,
    address: string,
    private readonly options: UdpOptions,
    private readonly queries: Batch,
    private readonly replies: Batch,
  ) {
    this.fd = fd;
    this.url = { protocol: 'udp', address, port };
    this.peers = queries.peerAddresses.map((octets) => ({ protocol: 'udp', address: octets }));
    this.watch = libc.watch(fd, this.onReady);
  }

  async stop(): Promise<void> {
    if (!this.takesQueries) return;
    this.takesQueries = false;
    this.watchSocket();
    if (this.owed > 0) await new Promise<void>((resolve) => (this.onNoneOwed = resolve));
    clearImmediate(this.nextTurn);
    this.sendLate();
    for (let look = 0; look < LINGER.looks && this.isBlocked; look++) await sleep(LINGER.intervalMs);
    this.watch.close();
    this.libc.close(this.fd);
  }

  private readonly onReady = (): void => {
    if (this.isBlocked) this.sendLate();
    for (let turn = 0; turn < MAX_BATCHES_PER_TURN && this.takesQueries && !this.isBlocked; turn++) {
      const count = this.libc.recvmmsg(this.fd, this.queries.headersFrom(0), BATCH_SIZE, 0, null);
      if (count < 0) {
        this.readFailed(this.libc.errno());
        return;
      }
      for (let index = 0; index < count; index++) this.answer(index);
      this.flush();
    }
  };

  private answer(index: number): void {
    const { queries, replies } = this;
    const length = queries.takeLength(index);
    const port = queries.peerPort(index);
    if ((port <= HIGHEST_IGNORED_PORT && IGNORED_PORTS.has(port)) || !queries.isUnicast(index)) return;
    const query = queries.messages[index];
    const peer = this.peers[index];
    const route = queries.routes[index];
    const reply = replies.messages[this.filled];
    if (!query || !peer || !route || !reply) return;

    const outcome = this.options.responder.respond(query, length, peer, reply);
    if (typeof outcome !== 'number') this.sendWhenReady(outcome, route.slice());
    else if (outcome !== NO_REPLY) replies.address(this.filled++, route, outcome);
  }

  private sendWhenReady(pending: Promise<Uint8Array>, route: Route): void {
    this.owed++;
    void pending.then((reply) => {
      if (--this.owed === 0) this.onNoneOwed?.();
      if (this.late.length < MAX_QUEUED_REPLIES) this.late.push({ reply, route });
      if (this.late.length >= BATCH_SIZE && !this.isBlocked) this.sendLate();
      else this.comeBack();
    });
    // This also lets the promises run that the responder has settled.
    this.comeBack();
  }

  private comeBack(): void {
    this.nextTurn ??= setImmediate(() => {
      this.nextTurn = undefined;
      this.sendLate();
    });
  }

  private sendLate(): void {
    this.flush();
    while (!this.isBlocked && this.late.length > 0) {
      for (const { reply, route } of this.late.splice(0, BATCH_SIZE)) {
        this.replies.messages[this.filled]?.set(reply);
        this.replies.address(this.filled++, route, reply.length);
      }
      this.flush();
    }
  }

  private flush(): void {
    const { libc } = this;
    let isBlocked = false;
    while (this.sent < this.filled && !isBlocked) {
      const count = libc.sendmmsg(this.fd, this.replies.headersFrom(this.sent), this.filled - this.sent, 0);
      if (count >= 0) this.sent += count;
      else if (libc.errno() === EAGAIN) isBlocked = true;
      // A client that cannot be reached must not hold up the others.
      else if (libc.errno() !== EINTR) this.sent++;
    }
    if (!isBlocked) this.sent = this.filled = 0;
    if (isBlocked === this.isBlocked) return;
    this.isBlocked = isBlocked;
    this.watchSocket();
  }

  private watchSocket(): void {
    if (this.isBlocked) this.watch.start({ writable: true }, this.onReady);
    else if (this.takesQueries) this.watch.start({ readable: true }, this.onReady);
    else this.watch.stop();
  }

  private readFailed(errno: number): void {
    if (errno !== EAGAIN && errno !== EINTR) this.options.onError(systemError('recvmmsg', errno));
  }
}
