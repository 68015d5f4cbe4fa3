/** The certificate authorities that we trust, and our own certificate. Loaded when first needed. */

import { X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { SecureContext } from 'node:tls';

/** Debian, Red Hat, SUSE, and Alpine or the BSDs. */
const SYSTEM_BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

export interface Credentials {
  /** PEM, added to the system's roots. */
  readonly ca?: string;
  /** PEM, shown to a server that asks for a certificate. */
  readonly identity?: { readonly cert: string; readonly key: string };
}

export class Roots {
  private pems?: Promise<string[]>;
  private secureContext?: Promise<SecureContext>;
  private parsed?: Promise<X509Certificate[]>;

  constructor(readonly credentials: Credentials) {}

  context(): Promise<SecureContext> {
    return (this.secureContext ??= Promise.all([import('node:tls'), this.load()]).then(([tls, ca]) =>
      // RFC 8310 §9.
      tls.createSecureContext({
        ca,
        ...this.credentials.identity,
        minVersion: 'TLSv1.2',
        allowPartialTrustChain: true,
      }),
    ));
  }

  certificates(): Promise<X509Certificate[]> {
    return (this.parsed ??= this.load().then((pems) => pems.flatMap((pem) => parseCertificate(pem) ?? [])));
  }

  private load(): Promise<string[]> {
    return (this.pems ??= systemRoots().then((system) => [...split(this.credentials.ca ?? ''), ...system]));
  }
}

export function parseCertificate(encoded: string | Uint8Array): X509Certificate | undefined {
  try {
    return new X509Certificate(encoded);
  } catch {
    return undefined;
  }
}

async function systemRoots(): Promise<readonly string[]> {
  for (const file of [process.env.SSL_CERT_FILE ?? [], SYSTEM_BUNDLES].flat()) {
    const text = await readFile(file, 'latin1').catch(() => undefined);
    if (text !== undefined) return split(text);
  }
  return (await import('node:tls')).rootCertificates;
}

function split(bundle: string): string[] {
  return bundle.match(PEM_CERTIFICATE) ?? [];
}
