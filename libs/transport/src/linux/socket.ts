/** Addresses as the kernel takes them, and a server's socket. */

import { parseAddress } from '@zonecut/wire';
import type { Endpoint } from '../endpoint.ts';
import { AF_INET, AF_INET6, type Libc, checked } from './libc.ts';

/** Where the fields of `sockaddr_in` and `sockaddr_in6` lie. */
export const SOCKADDR = { portAt: 2, ipv4At: 4, ipv6At: 8, scopeAt: 24, ipv4Bytes: 16, ipv6Bytes: 28 };

/** Each a level and an option. */
export const OPTION = {
  REUSEADDR: [1, 2],
  SNDBUF: [1, 7],
  RCVBUF: [1, 8],
  REUSEPORT: [1, 15],
  SNDBUFFORCE: [1, 32],
  RCVBUFFORCE: [1, 33],
  IP_PKTINFO: [0, 8],
  IP_MTU_DISCOVER: [0, 10],
  IPV6_MTU_DISCOVER: [41, 23],
  IPV6_V6ONLY: [41, 26],
  IPV6_RECVPKTINFO: [41, 49],
} as const;

type Option = keyof typeof OPTION;

export const familyOf = (address: string): number => (address.includes(':') ? AF_INET6 : AF_INET);

export function socketAddress(libc: Libc, { address, port }: Endpoint): Buffer {
  const family = familyOf(address);
  const bytes = Buffer.allocUnsafe(family === AF_INET ? SOCKADDR.ipv4Bytes : SOCKADDR.ipv6Bytes).fill(0);
  bytes.writeUInt16LE(family);
  bytes.writeUInt16BE(port, SOCKADDR.portAt);
  const scopeAt = address.indexOf('%');
  const scope = scopeAt < 0 ? undefined : address.slice(scopeAt + 1);
  bytes.set(
    parseAddress(scopeAt < 0 ? address : address.slice(0, scopeAt)) ?? [],
    family === AF_INET ? SOCKADDR.ipv4At : SOCKADDR.ipv6At,
  );
  if (scope !== undefined) bytes.writeUInt32LE(Number(scope) || libc.if_nametoindex(scope), SOCKADDR.scopeAt);
  return bytes;
}

/** Returns -1 if the kernel refuses. */
export function setOption(libc: Libc, fd: number, option: Option, value = 1): number {
  const [level, name] = OPTION[option];
  return libc.setsockopt(fd, level, name, Int32Array.of(value), Int32Array.BYTES_PER_ELEMENT);
}

export interface BoundSocket {
  readonly fd: number;
  readonly port: number;
}

/** For the address's family only, with each of `flags` set. Throws the system's error. */
export function bindNative(
  libc: Libc,
  endpoint: Endpoint,
  type: number,
  flags: readonly Option[],
): BoundSocket {
  const family = familyOf(endpoint.address);
  const fd = checked(libc, 'socket', libc.socket(family, type, 0));
  try {
    for (const flag of family === AF_INET6 ? [...flags, 'IPV6_V6ONLY' as const] : flags)
      checked(libc, 'setsockopt', setOption(libc, fd, flag));
    const address = socketAddress(libc, endpoint);
    checked(libc, 'bind', libc.bind(fd, address, address.length));
    checked(libc, 'getsockname', libc.getsockname(fd, address, Int32Array.of(address.length)));
    return { fd, port: address.readUInt16BE(SOCKADDR.portAt) };
  } catch (error) {
    libc.close(fd);
    throw Object.assign(error as Error, endpoint);
  }
}
