/** The memory of one `recvmmsg` or `sendmmsg` call: headers, and all that they point to. */

import type { Libc } from './libc.ts';
import { SOCKADDR } from './socket.ts';

/** More saves no measurable time, and the first reply of a batch waits for the last. */
export const BATCH_SIZE = 64;

/** In 32-bit words: `mmsghdr`, then the `iovec` and the route, which are kept apart from the headers. */
const HEADER = {
  words: 16,
  name: 0,
  nameLength: 2,
  iov: 4,
  iovCount: 6,
  control: 8,
  controlLength: 10,
  length: 14,
};
const SLOT = { words: 24, data: 0, dataLength: 2, route: 4 };

/** A route is the peer's `sockaddr`, and then a `cmsghdr` with the local address that it used. */
const ROUTE = { words: 18, control: 8, info: 12 };
const CONTROL_BYTES = { ipv4: 32, ipv6: 40 };

/** Keeps the start of each message in another set of the processor's cache. */
const STAGGER_BYTES = 64;

export type Route = Uint32Array;

export class Batch {
  /** Of each slot. They alias the kernel's view of it. */
  readonly messages: Uint8Array[] = [];
  readonly routes: Route[] = [];
  readonly peerAddresses: Uint8Array[] = [];
  private readonly words: Uint32Array;
  private readonly headers: bigint[] = [];
  private readonly nameBytes: number;
  private readonly controlBytes: number;

  constructor(
    libc: Libc,
    private readonly isIpv6: boolean,
    private readonly isWildcard: boolean,
    messageBytes: number,
  ) {
    const messagesAt = 4 * BATCH_SIZE * (HEADER.words + SLOT.words);
    const memory = new ArrayBuffer(messagesAt + BATCH_SIZE * (messageBytes + STAGGER_BYTES));
    const base = libc.addressOf(memory);
    const pointers = new BigUint64Array(memory);
    const point = (word: number, toByte: number): void => void (pointers[word / 2] = base + BigInt(toByte));
    this.words = new Uint32Array(memory);
    this.nameBytes = isIpv6 ? SOCKADDR.ipv6Bytes : SOCKADDR.ipv4Bytes;
    this.controlBytes = isWildcard ? CONTROL_BYTES[isIpv6 ? 'ipv6' : 'ipv4'] : 0;

    for (let index = 0; index < BATCH_SIZE; index++) {
      const [header, slot] = [index * HEADER.words, slotAt(index)];
      const routeAt = 4 * (slot + SLOT.route);
      const messageAt = messagesAt + index * (messageBytes + STAGGER_BYTES);
      point(header + HEADER.name, routeAt);
      point(header + HEADER.iov, 4 * slot);
      point(header + HEADER.control, routeAt + 4 * ROUTE.control);
      point(slot + SLOT.data, messageAt);
      this.words[header + HEADER.nameLength] = this.nameBytes;
      this.words[header + HEADER.iovCount] = 1;
      this.words[header + HEADER.controlLength] = this.controlBytes;
      this.words[slot + SLOT.dataLength] = messageBytes;
      this.headers.push(base + BigInt(4 * header));
      this.messages.push(new Uint8Array(memory, messageAt, messageBytes));
      this.routes.push(new Uint32Array(memory, routeAt, isWildcard ? ROUTE.words : this.nameBytes / 4));
      const addressAt = routeAt + (isIpv6 ? SOCKADDR.ipv6At : SOCKADDR.ipv4At);
      this.peerAddresses.push(new Uint8Array(memory, addressAt, isIpv6 ? 16 : 4));
    }
  }

  headersFrom(index: number): bigint | null {
    return this.headers[index] ?? null;
  }

  /** Also readies the slot for the next call: the kernel has overwritten the room that it was given. */
  takeLength(index: number): number {
    const header = index * HEADER.words;
    this.words[header + HEADER.controlLength] = this.controlBytes;
    return this.words[header + HEADER.length] ?? 0;
  }

  peerPort(index: number): number {
    const word = this.words[slotAt(index) + SLOT.route] ?? 0;
    return ((word >>> 8) & 0xff00) | (word >>> 24);
  }

  /** Only a wildcard hears broadcasts and multicasts. Answering them would let one query draw many replies. */
  isUnicast(index: number): boolean {
    if (!this.isWildcard) return true;
    const info = slotAt(index) + SLOT.route + ROUTE.info;
    // `in_pktinfo` holds the interface, the local address and the packet's destination.
    return this.isIpv6
      ? ((this.words[info] ?? 0) & 0xff) !== 0xff
      : this.words[info + 1] === this.words[info + 2];
  }

  /** Addresses the message in this slot to where a query came from, and from where it went to. */
  address(index: number, route: Route, length: number): void {
    const { words } = this;
    const slot = slotAt(index);
    const routeAt = slot + SLOT.route;
    words[slot + SLOT.dataLength] = length;
    for (let word = 0; word < route.length; word++) words[routeAt + word] = route[word] ?? 0;
    if (!this.isWildcard) return;
    // The reply may have to leave by another interface, unless its source is link-local (fe80::/10).
    const info = routeAt + ROUTE.info;
    if (!this.isIpv6) words[info] = 0;
    else if (((words[info] ?? 0) & 0xc0ff) !== 0x80fe) words[info + 4] = 0;
  }
}

function slotAt(index: number): number {
  return BATCH_SIZE * HEADER.words + index * SLOT.words;
}
