/**
 * Upstream sockets between queries. To make and close one costs more than to use it.
 *
 * Disconnecting takes a socket's port away, and the next `connect` draws a new one at random, as for a new socket
 * (RFC 5452 §9.2). What had already arrived would stay queued, so a socket is used again only after a look at all
 * sockets has found nothing on it.
 */

import { AF_INET, AF_INET6, type Libc } from './libc.ts';
import { SOCKADDR } from './socket.ts';

/** Of each family. Queries come in bursts of about this many. */
const MAX_SPARE = 128;

/** A `sockaddr` of the family AF_UNSPEC. */
const NOWHERE = Buffer.alloc(SOCKADDR.ipv4Bytes);

export class SpareSockets {
  private readonly ipv4 = new Stock();
  private readonly ipv6 = new Stock();
  /** Whether this kernel gives up the port. Sandboxes that imitate Linux need not. */
  private losesPort: boolean | undefined;

  constructor(private readonly libc: Libc) {}

  take(family: number): number | undefined {
    return this.stockOf(family).clean.pop();
  }

  /** Keeps the socket, or else closes it. Its port must have been the kernel's choice. */
  release(fd: number, family: number): void {
    const { clean, unchecked } = this.stockOf(family);
    if (clean.length + unchecked.length < MAX_SPARE && this.disconnect(fd)) unchecked.push(fd);
    else this.libc.close(fd);
  }

  /** Closes a spare socket on which something has arrived. */
  discard(fd: number): void {
    if (this.ipv4.remove(fd) || this.ipv6.remove(fd)) this.libc.close(fd);
  }

  /** Call when every spare socket with anything to read has just been discarded. */
  approve(): void {
    for (const family of [AF_INET, AF_INET6]) {
      const { clean, unchecked } = this.stockOf(family);
      clean.push(...unchecked.splice(0));
    }
  }

  private disconnect(fd: number): boolean {
    if (this.losesPort === false || this.libc.connect(fd, NOWHERE, NOWHERE.length) !== 0) return false;
    return (this.losesPort ??= this.hasNoPort(fd));
  }

  private hasNoPort(fd: number): boolean {
    const address = Buffer.alloc(SOCKADDR.ipv6Bytes);
    const isKnown = this.libc.getsockname(fd, address, Int32Array.of(address.length)) === 0;
    return isKnown && address.readUInt16BE(SOCKADDR.portAt) === 0;
  }

  private stockOf(family: number): Stock {
    return family === AF_INET ? this.ipv4 : this.ipv6;
  }
}

class Stock {
  readonly clean: number[] = [];
  readonly unchecked: number[] = [];

  remove(fd: number): boolean {
    const list = this.clean.includes(fd) ? this.clean : this.unchecked;
    return list.includes(fd) && list.splice(list.indexOf(fd), 1).length > 0;
  }
}
