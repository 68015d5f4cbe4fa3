/** A server's certificates, and what they prove. A problem is a phrase that follows "a certificate that". */

import type { X509Certificate } from 'node:crypto';
import type { Name } from '@zonecut/wire';
import { withoutZone } from '../addresses.ts';
import { hostText } from '../text.ts';
import { type Roots, parseCertificate } from './roots.ts';

/** Twice the longest chain in use. It bounds the signatures that a server can make us check. */
const MAX_CHAIN = 8;

export class Peer {
  /** The server's own certificate first. Empty if any is malformed. */
  readonly chain: readonly X509Certificate[];
  private trust?: Promise<string | undefined>;

  /** `handshake` is OpenSSL's verdict, if it made the connection. */
  constructor(
    encoded: readonly Uint8Array[],
    readonly roots: Roots,
    private readonly handshake?: { readonly verifyError?: string },
  ) {
    const chain = encoded.slice(0, MAX_CHAIN).map(parseCertificate);
    this.chain = chain.every((each) => each !== undefined) ? chain : [];
  }

  /** Whether it leads to a trusted root, whomever it is for. */
  trustProblem(): Promise<string | undefined> {
    return (this.trust ??= this.judge());
  }

  /** Only subjectAltName counts (RFC 8310 §8.1), and a wildcard only as a whole label (RFC 9525 §6.3). */
  subjectProblem(subject: Name | string): string | undefined {
    const isAddress = typeof subject === 'string';
    const text = isAddress ? withoutZone(subject) : hostText(subject);
    const [leaf] = this.chain;
    const match = isAddress
      ? leaf?.checkIP(text)
      : leaf?.checkHost(text, { subject: 'never', partialWildcards: false });
    return match === undefined ? `is not for ${text}` : undefined;
  }

  async pathProblem(anchors: readonly X509Certificate[]): Promise<string | undefined> {
    return (await import('./path.ts')).pathProblem(this.chain, anchors);
  }

  private async judge(): Promise<string | undefined> {
    const { handshake } = this;
    if (handshake && handshake.verifyError === undefined) return undefined;
    // After a refusal by OpenSSL this only finds the words, since Node has no code for many of its reasons.
    const problem = await this.pathProblem(await this.roots.certificates());
    return problem ?? (handshake && `fails validation (${handshake.verifyError})`);
  }
}
