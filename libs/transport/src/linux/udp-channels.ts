/**
 * A socket for each upstream query, as `node:dgram` gives, at a fraction of its cost: these are bare descriptors,
 * and the event loop knows only the one epoll instance that holds them.
 */

import { MAX_MESSAGE_OCTETS } from '@zonecut/wire';
import type { Channel } from '../client/exchange.ts';
import { type TransportError, fromSocketError } from '../client/transport-error.ts';
import type { Endpoint } from '../endpoint.ts';
import { DATAGRAM, EAGAIN, EINTR, type Libc, type Watch, checked, systemError } from './libc.ts';
import { familyOf, socketAddress } from './socket.ts';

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

  constructor(private readonly libc: Libc) {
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
    const { libc } = this;
    let fd = -1;
    return {
      open: (receive, fail) => {
        try {
          fd = checked(libc, 'socket', libc.socket(familyOf(server.address), DATAGRAM, 0));
          this.send(fd, server, query, localAddress);
          this.waiters[fd] = { receive, fail };
        } catch (error) {
          fail(fromSocketError(error as NodeJS.ErrnoException));
        }
      },
      close: () => {
        if (fd < 0) return;
        this.waiters[fd] = undefined;
        libc.close(fd);
      },
    };
  }

  private send(fd: number, server: Endpoint, query: Uint8Array, localAddress: string | undefined): void {
    const { libc, interest } = this;
    if (localAddress !== undefined) {
      const local = socketAddress(libc, { address: localAddress, port: 0 });
      checked(libc, 'bind', libc.bind(fd, local, local.length));
    }
    const remote = socketAddress(libc, server);
    checked(libc, 'connect', libc.connect(fd, remote, remote.length));
    checked(libc, 'send', libc.send(fd, query, query.length, 0));
    interest[EVENT.data] = fd;
    checked(libc, 'epoll_ctl', libc.epoll_ctl(this.epoll, EPOLL_CTL_ADD, fd, interest));
  }

  private readAll(): void {
    const { libc, events, datagram } = this;
    let count = MAX_EVENTS;
    // Bounded, since a stream of forgeries keeps its socket readable.
    for (let left = this.waiters.length; left > 0 && count === MAX_EVENTS; left -= count) {
      count = libc.epoll_wait(this.epoll, events, MAX_EVENTS, 0);
      for (let index = 0; index < count; index++) {
        const fd = events[index * EVENT.words + EVENT.data] ?? -1;
        const waiter = this.waiters[fd];
        if (!waiter) continue;
        const length = libc.recv(fd, datagram, datagram.length, 0);
        const errno = length < 0 ? libc.errno() : 0;
        if (length >= 0) waiter.receive(Buffer.from(datagram.subarray(0, length)));
        else if (errno !== EAGAIN && errno !== EINTR)
          waiter.fail(fromSocketError(systemError('recv', errno)));
      }
    }
  }
}
