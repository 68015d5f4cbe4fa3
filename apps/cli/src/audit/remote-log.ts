/** A log's resources over HTTP (c2sp.org/tlog-tiles). Nothing that comes from here has been verified. */

import {
  type Bundle,
  encodeBundle,
  HASH_BYTES,
  MAX_NOTE_BYTES,
  maxBundleBytes,
  parseVerifierKey,
  decodeBundle,
  type Tile,
  TILE_WIDTH,
  tilePath,
  TlogError,
  type Verifier,
} from '@zonecut/tlog';
import { decodeText, quote } from '@zonecut/wire';
import { CommandError } from '../failure.ts';
import { download, type Patience, Unavailable } from './download.ts';

/** A key is its name and 54 characters, even in UTF-16. */
export const MAX_VKEY_BYTES = 4096;

/** The log's prefix. `/log/` is added unless it is there, or the URL is that of a checkpoint. */
export function parseLogUrl(text: string): URL {
  const trimmed = text.trim();
  const url = URL.canParse(trimmed) ? new URL(trimmed) : undefined;
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw new CommandError(`${quote(text)} is not a URL that starts with http:// or https://`);
  if (url.username || url.password || url.search)
    throw new CommandError("a log's URL takes no user, password or query");
  const path = url.pathname.replace(/\/+$/, '');
  url.hash = '';
  url.pathname = path.endsWith('/checkpoint')
    ? path.slice(0, -'checkpoint'.length)
    : `${path.replace(/\/log$/, '')}/log/`;
  return url;
}

export class RemoteLog {
  constructor(
    readonly prefix: URL,
    private readonly patience: Patience,
  ) {}

  async verifier(): Promise<Verifier> {
    const text = decodeText(await this.get('vkey', MAX_VKEY_BYTES));
    try {
      return parseVerifierKey(text.trim());
    } catch (error) {
      throw error instanceof TlogError ? new Unavailable(new URL('vkey', this.prefix), error.message) : error;
    }
  }

  async checkpoint(): Promise<Buffer> {
    const note = await this.get('checkpoint', MAX_NOTE_BYTES);
    // A proxy's error page is an outage, not a forgery.
    if (note.includes('\n\n— ')) return note;
    throw new Unavailable(new URL('checkpoint', this.prefix), 'it is not a signed note');
  }

  /** A log may drop a partial tile once the full one exists. */
  readonly tile = async (tile: Tile | Bundle): Promise<Uint8Array> => {
    try {
      return await this.exactly(tile);
    } catch (error) {
      if (!isMissing(error) || tile.width === TILE_WIDTH) throw error;
      const full = await this.exactly({ ...tile, width: TILE_WIDTH }).catch((other: unknown) => {
        throw isMissing(other) ? error : other;
      });
      if (tile.level !== 'entries') return full.subarray(0, tile.width * HASH_BYTES);
      return encodeBundle(decodeBundle(full, TILE_WIDTH).slice(0, tile.width));
    }
  };

  private exactly(tile: Tile | Bundle): Promise<Buffer> {
    return this.get(
      tilePath(tile),
      tile.level === 'entries' ? maxBundleBytes(tile.width) : TILE_WIDTH * HASH_BYTES,
    );
  }

  private get(path: string, maxBytes: number): Promise<Buffer> {
    return download(new URL(this.prefix.href + path), maxBytes, this.patience);
  }
}

function isMissing(error: unknown): boolean {
  return error instanceof Unavailable && (error.code === 404 || error.code === 410);
}
