/** Reads the files of a `tls` section, and finds out at once what would otherwise fail each handshake. */

import { type KeyObject, X509Certificate, createPrivateKey } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { getSystemErrorMap } from 'node:util';
import { type Config, ConfigError } from '@zonecut/config';
import type { Credentials } from '@zonecut/transport';
import { decodeText, printable } from '@zonecut/wire';

/** Several times a bundle of all public roots; anything larger is the wrong file. */
const MAX_FILE_BYTES = 1024 * 1024;

const CERTIFICATE_START = /-----BEGIN CERTIFICATE-----/g;
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

type TlsConfig = Config['gateway']['tls'];
type FileKey = 'cert' | 'key' | 'clientCa';

export interface TlsFiles extends TlsConfig {
  /** The section of the configuration that has this `tls`. */
  readonly section: string;
  readonly cert: string;
  readonly key: string;
}

export interface Certificate {
  readonly files: TlsFiles;
  /** The files as they were read. */
  readonly texts: Credentials;
  readonly credentials: Credentials;
  readonly leaf: X509Certificate;
}

/** Undefined if none is configured. Throws a `ConfigError`. */
export async function loadCertificate(
  section: string,
  { cert, key, ...rest }: TlsConfig,
): Promise<Certificate | undefined> {
  if (cert === undefined || key === undefined) return undefined;
  const files = { ...rest, section, cert, key };
  return parseCertificate(files, await readTexts(files));
}

/** Throws a `ConfigError`. */
export async function readTexts(files: TlsFiles): Promise<Credentials> {
  return {
    cert: await readText(files, 'cert'),
    key: await readText(files, 'key'),
    clientCa: files.clientCa === undefined ? undefined : await readText(files, 'clientCa'),
  };
}

/** Throws a `ConfigError`. */
export async function parseCertificate(files: TlsFiles, texts: Credentials): Promise<Certificate> {
  const chain = parseChain(files, 'cert', texts.cert);
  const [leaf] = chain;
  const key = parseKey(files, texts.key);
  if (!leaf.checkPrivateKey(key))
    throw badFile(files, 'key', `is not the key of the first certificate in ${files.section}.tls.cert`);
  // Written out afresh, so that both TLS libraries see the same, and nothing else that the files hold.
  const credentials = {
    cert: chain.map(String).join(''),
    key: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
    clientCa:
      texts.clientCa === undefined
        ? undefined
        : parseChain(files, 'clientCa', texts.clientCa).map(String).join(''),
  };
  const { createSecureContext } = await import('node:tls');
  try {
    createSecureContext(credentials);
  } catch (error) {
    throw badFile(files, 'cert', `cannot be used for TLS: ${(error as Error).message}`);
  }
  return { files, texts, credentials, leaf };
}

/** Why no client would take it now, if that is so. */
export function untimeliness({ validFrom, validTo }: X509Certificate): string | undefined {
  const [from, to] = [new Date(validFrom), new Date(validTo)];
  if (Date.now() > to.getTime()) return `expired on ${to.toISOString()}`;
  return Date.now() < from.getTime() ? `is not valid before ${from.toISOString()}` : undefined;
}

/** The first that is no wildcard. Node quotes any name that holds a comma, so none is taken apart here. */
export function firstHostName({ subjectAltName = '' }: X509Certificate): string | undefined {
  return /(?:^|, )DNS:((?=[^,]{1,239}(?:,|$))(?:[a-z\d-]{1,63}\.)*[a-z\d-]{1,63})(?:,|$)/i.exec(
    subjectAltName,
  )?.[1];
}

export function badFile(files: TlsFiles, key: FileKey, problem: string): ConfigError {
  return new ConfigError(printable(`${files.section}.tls.${key}: ${files[key] ?? ''} ${problem}`));
}

async function readText(files: TlsFiles, key: FileKey): Promise<string> {
  let bytes: Buffer;
  try {
    bytes = await buffer(createReadStream(files[key] ?? '', { end: MAX_FILE_BYTES }));
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw badFile(files, key, `cannot be read: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  }
  if (bytes.length > MAX_FILE_BYTES) throw badFile(files, key, 'is larger than 1 MiB');
  try {
    return decodeText(bytes).replace(/^[ \t]+/gm, '');
  } catch {
    throw badFile(files, key, 'is not text; convert it to PEM');
  }
}

function parseChain(files: TlsFiles, key: FileKey, text: string): [X509Certificate, ...X509Certificate[]] {
  const blocks = text.match(CERTIFICATE) ?? [];
  if (blocks.length !== (text.match(CERTIFICATE_START)?.length ?? 0))
    throw badFile(files, key, 'holds a certificate that is cut short');
  const [first, ...rest] = blocks.map((block, index) => {
    try {
      return new X509Certificate(block);
    } catch {
      throw badFile(files, key, `holds a damaged certificate, number ${index + 1} in the file`);
    }
  });
  if (!first) throw badFile(files, key, 'holds no certificate in PEM');
  return [first, ...rest];
}

function parseKey(files: TlsFiles, text: string): KeyObject {
  if (/BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED/.test(text))
    throw badFile(files, 'key', 'has a passphrase; `openssl pkey` writes a copy without one');
  try {
    return createPrivateKey(text);
  } catch {
    throw badFile(files, 'key', 'holds no private key in PEM');
  }
}
