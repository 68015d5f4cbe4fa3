/** Who a connection says it is, and whom it trusts. */

import type { ConnectionOptions, TlsOptions } from '@nats-io/transport-node';
import { decodeText } from '@zonecut/wire';
import { X509Certificate } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { type PeerCertificate, checkServerIdentity, createSecureContext } from 'node:tls';
import { Status, StatusError, messageOf } from '../status.ts';
import type { NatsOptions } from './connect.ts';
import { type ServerOptions, parseServers } from './servers.ts';

const SUBJECT_TOKEN = /^[\w-]+$/;

/** A bundle of every public root has about 200 KiB. Anything larger is the wrong file. */
const MAX_FILE_BYTES = 1024 * 1024;

export type Access = ServerOptions & Pick<ConnectionOptions, 'inboxPrefix'>;

/** What `options` sets outranks the URL. Rejects with FAILED_PRECONDITION if a file cannot be used. */
export async function accessTo(url: string, options: NatsOptions): Promise<Access> {
  const { servers, tls, ...inUrl } = parseServers(url);
  const credentials: Omit<ServerOptions, 'servers'> =
    options.user === undefined ? inUrl : { user: options.user, pass: await passwordOf(options) };
  const { user = '' } = credentials;
  const files = (await tlsOf(options.tls ?? {})) ?? tls;
  const secure = files && { ...files, checkServerIdentity: identityCheckFor(servers) };
  return {
    servers,
    ...credentials,
    tls: secure,
    // Lets NATS keep each user from reading the replies to another.
    inboxPrefix: SUBJECT_TOKEN.test(user) ? `_INBOX.${user}` : undefined,
  };
}

async function passwordOf({ password, passwordFile }: NatsOptions): Promise<string | undefined> {
  if (passwordFile === undefined) return password;
  return usingFile('bus.passwordFile', passwordFile, (bytes) => {
    const text = decodeText(bytes).trim();
    if (text === '' || /[\r\n]/.test(text)) throw new Error('it must hold the password, on one line');
    return text;
  });
}

/** The files are only checked here. The library reads them for each connection, so renewals need no restart. */
async function tlsOf({ ca, cert, key }: NonNullable<NatsOptions['tls']>): Promise<TlsOptions | undefined> {
  if (ca === undefined && cert === undefined) return undefined;
  if (ca !== undefined) await usingFile('bus.tls.ca', ca, checkCertificate);
  if (cert !== undefined && key !== undefined) {
    const chain = await usingFile('bus.tls.cert', cert, checkCertificate);
    await usingFile('bus.tls.key', key, (bytes) => {
      try {
        createSecureContext({ cert: chain, key: bytes });
      } catch {
        throw new Error('it is not the private key of bus.tls.cert, in PEM and with no passphrase');
      }
    });
  }
  return { caFile: ca, certFile: cert, keyFile: key };
}

/**
 * The library checks a server that is known by its address against the name `localhost`. The nodes of a cluster
 * are trusted alike, so a certificate for any of the configured hosts will do.
 */
function identityCheckFor(servers: readonly string[]): typeof checkServerIdentity {
  const hosts = servers.map((server) => server.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1'));
  return (_host: string, certificate: PeerCertificate) => {
    const errors = hosts.map((host) => checkServerIdentity(host, certificate));
    return errors.includes(undefined) ? undefined : errors[0];
  };
}

function checkCertificate(bytes: Buffer): Buffer {
  try {
    if (bytes.includes('-----BEGIN') && new X509Certificate(bytes).raw.length > 0) return bytes;
  } catch {
    // OpenSSL's words for it would not help.
  }
  throw new Error('it holds no certificate in PEM');
}

async function usingFile<T>(key: string, path: string, use: (bytes: Buffer) => T): Promise<T> {
  try {
    const bytes = await buffer(createReadStream(path, { end: MAX_FILE_BYTES }));
    if (bytes.length > MAX_FILE_BYTES) throw new Error('it is larger than 1 MiB');
    return use(bytes);
  } catch (error) {
    throw new StatusError(Status.FAILED_PRECONDITION, `${key} ${path} cannot be used: ${messageOf(error)}`);
  }
}
