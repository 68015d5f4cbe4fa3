/** Serves DNS over TLS (RFC 7858), which after the handshake is DNS over TCP. */

import type { Endpoint } from '../endpoint.ts';
import type { SecureListener } from './listener.ts';
import { type TlsOptions, listenSecure } from './secure.ts';
import { StreamSession } from './stream-session.ts';

/** Rejects with the system's error if the address cannot be bound. */
export function listenTls({ address, port }: Endpoint, options: TlsOptions): Promise<SecureListener> {
  return listenSecure({ protocol: 'tls', address, port }, options, {
    alpn: ['dot'],
    begin: (socket, peer) => new StreamSession(socket, peer, options),
  });
}
