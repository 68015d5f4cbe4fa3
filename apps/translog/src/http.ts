/** The log as the static files of c2sp.org/tlog-tiles, and its verifier key. */

import { StatusError, type Stoppable } from '@zonecut/bus';
import { ConfigError } from '@zonecut/config';
import {
  HttpError,
  type Reply,
  type Route,
  TEXT,
  type Telemetry,
  expectMethod,
  listenAdvice,
  startHttpServer,
} from '@zonecut/telemetry';
import { encodeBundle, parseTilePath, tileWidth } from '@zonecut/tlog';
import { formatEndpoint, parseEndpoint } from '@zonecut/transport';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Custody } from './custody.ts';
import type { LogStore } from './store/log-store.ts';

export const PREFIX = '/log/';

/** A bundle may have 16 MiB. A reader holds about this much of it, however slowly it reads. */
const PIECE_BYTES = 64 * 1024;

export function routeFor(custody: Custody): Route {
  return async (path, request) => {
    if (!path.startsWith(PREFIX)) throw notFound();
    expectMethod(request, 'GET', 'HEAD');
    try {
      return await custody.use((store) => replyWith(path.slice(PREFIX.length), store, custody));
    } catch (error) {
      throw error instanceof StatusError ? new HttpError(503, error.message) : error;
    }
  };
}

export async function listenInPublic(
  address: string,
  route: Route,
  log: Telemetry['log'],
): Promise<Stoppable> {
  try {
    const server = await startHttpServer({ listen: parseEndpoint(address, 0), log }, route);
    log.info({ url: `http://${formatEndpoint(server)}${PREFIX}` }, 'the transparency log is public');
    return server;
  } catch (cause) {
    throw new ConfigError(`translog.listen ${address} ${listenAdvice(cause)}`, { cause });
  }
}

function replyWith(file: string, { vkey, published }: LogStore, custody: Custody): Reply {
  if (file === 'checkpoint') return { status: 200, type: TEXT, body: published.checkpoint };
  if (file === 'vkey') return { status: 200, type: TEXT, body: `${vkey}\n` };

  const { snapshot } = published;
  const tile = parseTilePath(file);
  if (!tile) throw notFound();
  if (tile.width > tileWidth(tile.level, tile.index, snapshot.size))
    throw new HttpError(404, `a tree of ${snapshot.size} entries has no such tile`);
  const body =
    tile.level === 'entries'
      ? inPieces(snapshot.bundle(tile.index, tile.width), custody)
      : snapshot.tile(tile);
  return { status: 200, type: 'application/octet-stream', body, immutable: true };
}

async function* inPieces(entries: Iterator<Uint8Array>, custody: Custody): AsyncGenerator<Uint8Array> {
  for (;;) {
    const piece = await custody.use(() => takePiece(entries));
    if (piece.length === 0) return;
    yield encodeBundle(piece);
    await nextTurn();
  }
}

function takePiece(entries: Iterator<Uint8Array>): Uint8Array[] {
  const piece: Uint8Array[] = [];
  for (let bytes = 0; bytes < PIECE_BYTES;) {
    const next = entries.next();
    if (next.done) break;
    piece.push(next.value);
    bytes += next.value.length;
  }
  return piece;
}

function notFound(): HttpError {
  return new HttpError(404, `not found; try ${PREFIX}checkpoint or ${PREFIX}vkey`);
}
