/** Several sockets on one port, over which the kernel spreads clients by their addresses and ports (SO_REUSEPORT). */

import type { Endpoint } from '../endpoint.ts';
import { type Libc, checked } from './libc.ts';
import { type BoundSocket, bindNative, setOption } from './socket.ts';

export interface PortSharing {
  /** Needs the C library. */
  readonly sharesPort?: boolean;
  /** This is the first of those sockets, and must find the port free. */
  readonly claimsPort?: boolean;
}

type Flags = Parameters<typeof bindNative>[3];

/** Throws the system's error. Call `offerPort` once the socket takes clients. */
export function bindShared(
  libc: Libc,
  endpoint: Endpoint,
  type: number,
  flags: Flags,
  { sharesPort, claimsPort }: PortSharing,
): BoundSocket {
  return bindNative(libc, endpoint, type, sharesPort && !claimsPort ? [...flags, 'REUSEPORT'] : flags);
}

/**
 * The first socket sets the option only now. It could not otherwise tell a free port from one that another
 * process shares among its own threads, and the two would each get half of the clients.
 */
export function offerPort(libc: Libc, { fd }: BoundSocket, { sharesPort, claimsPort }: PortSharing): void {
  if (sharesPort && claimsPort) checked(libc, 'setsockopt', setOption(libc, fd, 'REUSEPORT'));
}
