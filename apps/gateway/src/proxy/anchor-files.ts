/** The root's trust anchor files, for the TRUST ANCHOR option (draft-homburg-dnsop-codcp §8.2). Clients verify them. */

import type { TroubleLog } from '@zonecut/serving';
import { NO_TRUST_ANCHOR_FILES, type TrustAnchorFiles } from '@zonecut/wire';

/** Several times what IANA publishes, and both together leave half a message for the answer. */
const MAX_FILE_OCTETS = 16 * 1024;

/** Stub resolvers give up after 5 s. */
const FETCH_TIMEOUT_MS = 4000;

/** The least is also the pause after a failure, so clients cannot make us fetch more often than that. */
const KEEP_SECONDS = { least: 60, unstated: 3600, most: 86_400 };

/** Queries held for a fetch. Further ones get zero lengths. */
const MAX_WAITING = 1000;

interface Download {
  readonly content: Uint8Array;
  readonly seconds: number;
}

export class AnchorFiles {
  private held = NO_TRUST_ANCHOR_FILES;
  private heldUntil = 0;
  private fetching: Promise<TrustAnchorFiles> | undefined;
  private waiting = 0;

  /** `folder` is a URL, or `off`. */
  constructor(
    private readonly folder: string,
    private readonly trouble: TroubleLog,
  ) {}

  /** The promise never rejects. */
  get(): TrustAnchorFiles | Promise<TrustAnchorFiles> {
    if (this.folder === 'off' || Date.now() < this.heldUntil) return this.held;
    if (this.waiting >= MAX_WAITING) return NO_TRUST_ANCHOR_FILES;
    this.waiting++;
    return (this.fetching ??= this.refresh());
  }

  /** Both at once, since the one is the signature of the other. */
  private async refresh(): Promise<TrustAnchorFiles> {
    const [xml, p7s] = await Promise.all([this.fetch('root-anchors.xml'), this.fetch('root-anchors.p7s')]);
    const seconds = Math.max(KEEP_SECONDS.least, Math.min(xml.seconds, p7s.seconds, KEEP_SECONDS.most));
    this.held = { xml: xml.content, p7s: p7s.content };
    this.heldUntil = Date.now() + seconds * 1000;
    this.fetching = undefined;
    this.waiting = 0;
    return this.held;
  }

  private async fetch(file: string): Promise<Download> {
    const url = `${this.folder.replace(/\/$/, '')}/${file}`;
    try {
      return await download(url);
    } catch (error) {
      const { message, cause } = error as Error & { cause?: { code?: string; message?: string } };
      this.trouble.warn(`cannot fetch ${url}: ${cause?.code ?? cause?.message ?? message}`);
      return { content: new Uint8Array(), seconds: 0 };
    }
  }
}

async function download(url: string): Promise<Download> {
  const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
  if (response.status !== 200 || !response.body) {
    await response.body?.cancel();
    throw new Error(`HTTP status ${response.status}`);
  }
  let content = Buffer.alloc(0);
  for await (const chunk of response.body as AsyncIterable<Uint8Array>) {
    content = Buffer.concat([content, chunk]);
    if (content.length > MAX_FILE_OCTETS) throw new Error(`it is over ${MAX_FILE_OCTETS} octets`);
  }
  return { content, seconds: freshSeconds(response.headers) };
}

/** RFC 9111 §4.2. */
function freshSeconds(headers: Headers): number {
  const control = headers.get('cache-control') ?? '';
  if (/\bno-(?:store|cache)\b/i.test(control)) return 0;
  const age = Number(headers.get('age')) || 0;
  const maxAge = /\bmax-age="?(\d+)/i.exec(control)?.[1];
  if (maxAge !== undefined) return Number(maxAge) - age;
  const expires = headers.get('expires');
  if (expires === null) return KEEP_SECONDS.unstated;
  const sentAt = Date.parse(headers.get('date') ?? '') || Date.now();
  // A date that makes no sense is in the past (§5.3).
  return (Date.parse(expires) - sentAt) / 1000 - age || 0;
}
