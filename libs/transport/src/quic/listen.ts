/** Serves DNS over QUIC (RFC 9250). */

import type { Endpoint } from '../endpoint.ts';
import type { Credentials, Listener, SecureListener } from '../server/listener.ts';
import { listenOnDatagrams } from '../server/udp-wildcard.ts';
import { bindSocket } from '../server/udp.ts';
import { type Config, createConfig, loadQuiche } from './binding.ts';
import { FORBIDDEN_PORT } from './rules.ts';
import { MAX_STREAMS, type SessionOptions } from './server-session.ts';
import { type ServerContext, ServerSocket } from './server-socket.ts';

export interface QuicOptions extends SessionOptions {
  readonly credentials: Credentials;
}

/**
 * Rejects with the system's error if the address cannot be bound. Any other message, such as that the
 * optional package is missing, is one line for the operator.
 */
export async function listenQuic(endpoint: Endpoint, options: QuicOptions): Promise<SecureListener> {
  if (endpoint.port === FORBIDDEN_PORT)
    throw new Error('DNS over QUIC must not use port 53 (RFC 9250 §4.1.1); its own port is 853');
  const quiche = await loadQuiche();
  const configure = (credentials: Credentials): Config =>
    createConfig(quiche, { credentials, idleTimeoutMs: options.idleTimeoutMs, peerStreams: MAX_STREAMS });
  const context: ServerContext = { quiche, config: configure(options.credentials), options };

  const bind = async (local: Endpoint): Promise<Listener> =>
    new ServerSocket(await bindSocket(local, options.onError), local.address, context);
  const listener = await listenOnDatagrams(endpoint, bind, options.onError);
  return {
    url: listener.url,
    stop: () => listener.stop(),
    renew(credentials) {
      context.config = configure(credentials);
    },
  };
}
