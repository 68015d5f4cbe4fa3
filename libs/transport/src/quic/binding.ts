/** The optional native package, of which we use only the binding to quiche. */

import { X509Certificate, createPrivateKey } from 'node:crypto';
import type { Quiche } from '@matrixai/quic/native/quiche.js';
import type { Config } from '@matrixai/quic/native/types.js';
import { SAFE_UDP_SIZE } from '@zonecut/wire';
import type { Credentials } from '../server/listener.ts';

export type { Quiche };
export type { Config, Connection, Host } from '@matrixai/quic/native/types.js';

const PACKAGE = '@matrixai/quic@2.0.9';

/** Room for a few of the longest messages. It bounds what quiche holds of data that came out of order. */
const RECEIVE_WINDOW_OCTETS = 256 * 1024;

/** BoringSSL's defaults leave out P-521 and Ed25519, which certificates for TLS listeners may use. */
const SIGNATURE_ALGORITHMS = [
  ...['ecdsa_secp256r1_sha256', 'ecdsa_secp384r1_sha384', 'ecdsa_secp521r1_sha512', 'ed25519'],
  ...['rsa_pss_rsae_sha256', 'rsa_pss_rsae_sha384', 'rsa_pss_rsae_sha512'],
  ...['rsa_pkcs1_sha256', 'rsa_pkcs1_sha384', 'rsa_pkcs1_sha512'],
].join(':');

export interface Settings {
  /** A server's. Without them the peer's chain is not judged, but it must still hold its certificate's key. */
  readonly credentials?: Credentials;
  readonly idleTimeoutMs: number;
  /** Bidirectional streams that the peer may have open. */
  readonly peerStreams: number;
}

/** Rejects with one line that tells the operator what to do. */
export async function loadQuiche(): Promise<Quiche> {
  try {
    return (await import('@matrixai/quic/native/quiche.js')).default;
  } catch (cause) {
    const problem =
      (cause as NodeJS.ErrnoException).code === 'ERR_MODULE_NOT_FOUND'
        ? `an optional package; run "npm install ${PACKAGE}" where Zonecut is installed`
        : `the native part of ${PACKAGE}, which does not load on this ${process.platform}-${process.arch} ` +
          'host; reinstall it with its optional dependencies, or use tls:// or https://';
    throw new Error(`DNS over QUIC needs ${problem}`, { cause });
  }
}

/** Early data stays off, so nothing that we take or send can be replayed (RFC 9250 §4.5). */
export function createConfig(quiche: Quiche, { credentials, idleTimeoutMs, peerStreams }: Settings): Config {
  const config = createTlsConfig(quiche, credentials);
  config.setApplicationProtos(['doq']);
  config.setMaxIdleTimeout(Math.ceil(idleTimeoutMs));
  config.setMaxSendUdpPayloadSize(SAFE_UDP_SIZE);
  config.setDisableActiveMigration(true);
  config.setInitialMaxData(RECEIVE_WINDOW_OCTETS);
  config.setMaxConnectionWindow(RECEIVE_WINDOW_OCTETS);
  config.setMaxStreamWindow(RECEIVE_WINDOW_OCTETS);
  config.setInitialMaxStreamDataBidiLocal(RECEIVE_WINDOW_OCTETS);
  config.setInitialMaxStreamDataBidiRemote(RECEIVE_WINDOW_OCTETS);
  config.setInitialMaxStreamsBidi(peerStreams);
  // A forbidden stream is let in, so that we can answer it with the error that RFC 9250 §4.3.3 names.
  config.setInitialMaxStreamsUni(1);
  config.setInitialMaxStreamDataUni(RECEIVE_WINDOW_OCTETS);
  return config;
}

function createTlsConfig(quiche: Quiche, credentials: Credentials | undefined): Config {
  const clientCa = credentials?.clientCa === undefined ? undefined : Buffer.from(credentials.clientCa);
  const verifyPeer = clientCa !== undefined;
  const overlookFailures = false;
  try {
    // The binding would accept them, and then fail every handshake.
    if (
      credentials &&
      !new X509Certificate(credentials.cert).checkPrivateKey(createPrivateKey(credentials.key))
    )
      throw new Error("the key is not the certificate's");
    return quiche.Config.withBoringSslCtx(
      verifyPeer,
      overlookFailures,
      clientCa,
      credentials && [Buffer.from(credentials.key)],
      credentials && [Buffer.from(credentials.cert)],
      SIGNATURE_ALGORITHMS,
    );
  } catch (cause) {
    throw new Error(`QUIC cannot use the certificate, key or client CA: ${(cause as Error).message}`, {
      cause,
    });
  }
}
