/** Opens TCP and TLS sockets. */

import { once } from 'node:events';
import { type Socket, connect } from 'node:net';
import type { DetailedPeerCertificate, SecureContext, TLSSocket } from 'node:tls';
import type { Endpoint } from '../endpoint.ts';
import { withDeadline } from './connection.ts';
import { fromConnectionError } from './transport-error.ts';

export interface DialOptions {
  readonly timeoutMs: number;
  readonly localAddress?: string;
}

export interface TlsDialOptions extends DialOptions {
  readonly context: SecureContext;
  readonly alpn: readonly string[];
  readonly serverName?: string;
}

export interface TlsSession {
  readonly socket: TLSSocket;
  /** DER: the server's own certificate, and then its issuers. */
  readonly chain: readonly Uint8Array[];
  /** OpenSSL's code for why the chain does not lead to a root of the context, if it does not. */
  readonly verifyError?: string;
}

/** Rejects with a `TransportError`. */
export async function dialTcp({ address, port }: Endpoint, options: DialOptions): Promise<Socket> {
  const socket = connect({ host: address, port, localAddress: options.localAddress, noDelay: true });
  await reach(socket, 'connect', options.timeoutMs);
  return socket;
}

/** Accepts any certificate: the caller must judge the chain before it writes. Rejects with a `TransportError`. */
export async function dialTls(server: Endpoint, options: TlsDialOptions): Promise<TlsSession> {
  const tls = await import('node:tls');
  const socket = tls.connect({
    socket: await dialTcp(server, options),
    secureContext: options.context,
    ALPNProtocols: [...options.alpn],
    servername: options.serverName,
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });
  await reach(socket, 'secureConnect', options.timeoutMs);
  const verifyError = socket.authorized ? undefined : String(socket.authorizationError);
  return { socket, chain: chainOf(socket), verifyError };
}

async function reach(socket: Socket, event: string, timeoutMs: number): Promise<void> {
  // An error may come before the socket's next owner listens, who then finds it destroyed.
  socket.on('error', () => undefined);
  try {
    await withDeadline(once(socket, event), timeoutMs, 'connection');
  } catch (error) {
    socket.destroy();
    throw fromConnectionError(error as Error);
  }
}

function chainOf(socket: TLSSocket): Uint8Array[] {
  const chain = new Set<Uint8Array>();
  let link = socket.getPeerCertificate(true) as Partial<DetailedPeerCertificate> | null | undefined;
  // A root is its own issuer.
  for (; link?.raw && !chain.has(link.raw); link = link.issuerCertificate) chain.add(link.raw);
  return [...chain];
}
