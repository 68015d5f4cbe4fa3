/**
 * A random port for each upstream query, as `node:dgram` gives, at a fraction of its cost: these are bare descriptors,
 * which are used again, and the event loop knows only the one epoll instance that holds them.
 */

import { MAX_MESSAGE_OCTETS } from '@zonecut/wire';
import type { Channel } from '../client/exchange.ts';
import { type TransportError, fromSocketError } from '../client/transport-error.ts';
import type { Endpoint } from '../endpoint.ts';
import { DATAGRAM, EAGAIN, EINTR, type Libc, type Watch, checked, systemError } from './libc.ts';
import { familyOf, socketAddress } from './socket.ts';
import { SpareSockets } from './spare-sockets.ts';

const EPOLL_CLOEXEC = 0x80000;
const EPOLL_CTL_ADD = 1;
const EPOLLIN = 1;

/** In 32-bit words. `epoll_event` is packed on x86-64 alone. */
const EVENT = process.arch === 'x64' ? { words: 3, data: 1 } : { words: 4, data: 2 };
const MAX_EVENTS = 128;

interface Waiter {
  readonly receive: (message: Buffer) => void;
  readonly fail: (error: TransportError) => void;
}

export class UdpChannels {
  private readonly epoll: number;
  private readonly watch: Watch;
  /** By descriptor. */
  private readonly waiters: (Waiter | undefined)[] = [];
  private readonly interest = new Int32Array(EVENT.words);
  private readonly events = new Int32Array(MAX_EVENTS * EVENT.words);
  private readonly datagram = Buffer.alloc(MAX_MESSAGE_OCTETS);
  private readonly spare: SpareSockets;

  constructor(private readonly libc: Libc) {
    this.spare = new SpareSockets(libc);
    this.epoll = checked(libc, 'epoll_create1', libc.epoll_create1(EPOLL_CLOEXEC));
    this.interest[0] = EPOLLIN;
    this.watch = libc.watch(this.epoll, () => {
      // At once: an exchange whose time has run out waits only for this turn's reads.
      this.readAll();
      // This lets the promises run that have been settled.
      setImmediate(() => undefined);
    });
    // An exchange's own timer keeps the process alive.
    this.watch.unref();
  }

  create(server: Endpoint, query: Uint8Array, localAddress?: string): Channel {
    const family = familyOf(server.address);
    let fd = -1;
    return {
      open: (receive, fail) => {
        try {
          fd = (localAddress === undefined ? this.spare.take(family) : undefined) ?? this.newSocket(family);
          this.send(fd, server, query, localAddress);
          this.waiters[fd] = { receive, fail };
        } catch (error) {
          fail(fromSocketError(error as NodeJS.ErrnoException));
        }
      },
      close: () => {
        if (fd < 0) return;
        this.waiters[fd] = undefined;
        if (localAddress === undefined) this.spare.release(fd, family);
        else this.libc.close(fd);
      },
    };
  }

  private newSocket(family: number): number {
    const { libc, interest } = this;
    const fd = checked(libc, 'socket', libc.socket(family, DATAGRAM, 0));
    interest[EVENT.data] = fd;
    if (libc.epoll_ctl(this.epoll, EPOLL_CTL_ADD, fd, interest) === 0) return fd;
    const error = systemError('epoll_ctl', libc.errno());
    libc.close(fd);
    throw error;
  }

  private send(fd: number, server: Endpoint, query: Uint8Array, localAddress: string | undefined): void {
    const { libc } = this;
    if (localAddress !== undefined) {
      const local = socketAddress(libc, { address: localAddress, port: 0 });
      checked(libc, 'bind', libc.bind(fd, local, local.length));
    }
    const remote = socketAddress(libc, server);
    checked(libc, 'connect', libc.connect(fd, remote, remote.length));
    checked(libc, 'send', libc.send(fd, query, query.length, 0));
  }

  private readAll(): void {
    // About one read for each descriptor, since a stream of forgeries keeps its socket readable.
    for (let left = this.waiters.length; left > 0; left -= MAX_EVENTS)
      if (this.readSome() < MAX_EVENTS) break;
  }

  /** Returns how many sockets were ready. */
  private readSome(): number {
    const count = this.libc.epoll_wait(this.epoll, this.events, MAX_EVENTS, 0);
    // First the spare ones, since reading a reply makes another, which this look did not cover.
    for (let index = 0; index < count; index++)
      if (!this.waiters[this.readyAt(index)]) this.spare.discard(this.readyAt(index));
    if (count >= 0 && count < MAX_EVENTS) this.spare.approve();
    for (let index = 0; index < count; index++) this.read(this.readyAt(index));
    return count;
  }

  private readyAt(index: number): number {
    return this.events[index * EVENT.words + EVENT.data] ?? -1;
  }

  private read(fd: number): void {
    const { libc, datagram } = this;
    const waiter = this.waiters[fd];
    if (!waiter) return;
    const length = libc.recv(fd, datagram, datagram.length, 0);
    const errno = length < 0 ? libc.errno() : 0;
    if (length >= 0) waiter.receive(Buffer.from(datagram.subarray(0, length)));
    else if (errno !== EAGAIN && errno !== EINTR) waiter.fail(fromSocketError(systemError('recv', errno)));
  }
}
