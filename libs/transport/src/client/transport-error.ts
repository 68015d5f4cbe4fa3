/** `local` is our own fault, such as having no descriptors left, and says nothing about the server. */
export type TransportFailure = 'timeout' | 'refused' | 'unreachable' | 'closed' | 'cancelled' | 'local';

/** An exchange that brought no reply. The message gives the cause, and leaves the server to the caller. */
export class TransportError extends Error {
  override readonly name = 'TransportError';

  constructor(
    readonly reason: TransportFailure,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

const SOCKET_ERRORS: Readonly<Record<string, readonly [TransportFailure, string]>> = {
  ETIMEDOUT: ['timeout', 'connection timed out'],
  ECONNREFUSED: ['refused', 'connection refused'],
  ECONNRESET: ['closed', 'connection reset'],
  EPIPE: ['closed', 'connection reset'],
  ENETUNREACH: ['unreachable', 'network is unreachable'],
  ENETDOWN: ['unreachable', 'network is down'],
  EHOSTUNREACH: ['unreachable', 'no route to host'],
  EHOSTDOWN: ['unreachable', 'host is down'],
  ENOPROTOOPT: ['unreachable', 'protocol is unreachable'],
  EADDRNOTAVAIL: ['unreachable', 'no local address can reach it'],
  EAFNOSUPPORT: ['unreachable', 'address family is turned off'],
  EINVAL: ['unreachable', 'address is not routable'],
  EACCES: ['unreachable', 'sending to it is not permitted'],
  EPERM: ['unreachable', 'sending to it is not permitted'],
  EMFILE: ['local', 'out of file descriptors'],
};

export function fromSocketError(error: NodeJS.ErrnoException): TransportError {
  const [reason, message] = SOCKET_ERRORS[error.code ?? ''] ?? ['local', error.message];
  return new TransportError(reason, message, { cause: error });
}

/** For a connection, where whatever the socket does not explain comes from the server's TLS or HTTP. */
export function fromConnectionError(error: NodeJS.ErrnoException & { reason?: string }): TransportError {
  if (error instanceof TransportError) return error;
  if (error.syscall !== undefined || (error.code ?? '') in SOCKET_ERRORS) return fromSocketError(error);
  return new TransportError('closed', error.reason ?? error.message, { cause: error });
}

export function closedEarly(): TransportError {
  return new TransportError('closed', 'connection closed before a reply');
}
