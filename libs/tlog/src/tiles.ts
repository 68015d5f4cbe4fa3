// c2sp.org/tlog-tiles. Sizes pass 2^32, so nothing here uses bit operators.
import { TlogError } from './error.ts';
import { HASH_BYTES, leftSize, nodeHash, rootOf } from './hash.ts';

export const TILE_WIDTH = 256;
const MAX_LEVEL = 63;

export interface Tile {
  readonly level: number;
  readonly index: number;
  /** From 1 to TILE_WIDTH. */
  readonly width: number;
}

/** An entry bundle is numbered like the tile of level 0 that holds its hashes. */
export interface Bundle extends Omit<Tile, 'level'> {
  readonly level: 'entries';
}

/** Gives a tile's hashes, end to end. A wider version of the same tile will do. */
export type TileReader = (tile: Tile) => Uint8Array | undefined;

/** How much of a tile exists in a tree of `size` leaves: from 0 to TILE_WIDTH. */
export function tileWidth(level: number | 'entries', index: number, size: number): number {
  const hashes = level === 'entries' ? size : Math.floor(size / TILE_WIDTH ** level);
  return Math.max(0, Math.min(TILE_WIDTH, hashes - index * TILE_WIDTH));
}

/** The partial tiles of a tree, lowest first. They alone determine its root. */
export function edgeTiles(size: number): Tile[] {
  const tiles: Tile[] = [];
  for (let level = 0, hashes = size; hashes > 0; level++) {
    const width = hashes % TILE_WIDTH;
    hashes = Math.floor(hashes / TILE_WIDTH);
    if (width > 0) tiles.push({ level, index: hashes, width });
  }
  return tiles;
}

/** The path below the log's prefix, such as `tile/0/x001/x234/067.p/8`. */
export function tilePath({ level, index, width }: Tile | Bundle): string {
  const digits = String(index);
  const padded = digits.padStart(Math.ceil(digits.length / 3) * 3, '0');
  const partial = width < TILE_WIDTH ? `.p/${width}` : '';
  return `tile/${level}/${padded.replace(/\d{3}(?=\d)/g, 'x$&/')}${partial}`;
}

/** The inverse of `tilePath`. Each tile has one spelling, and any other gives `undefined`. */
export function parseTilePath(path: string): Tile | Bundle | undefined {
  const match = /^tile\/(entries|\d\d?)\/((?:x\d{3}\/){0,5}\d{3})(?:\.p\/([1-9]\d{0,2}))?$/.exec(path);
  if (!match) return undefined;
  const [, level, digits = '', width = TILE_WIDTH] = match;
  const place = { index: Number(digits.replace(/\D/g, '')), width: Number(width) };
  if (Number(level) > MAX_LEVEL || !Number.isSafeInteger(place.index)) return undefined;
  const tile: Tile | Bundle = level === 'entries' ? { level, ...place } : { level: Number(level), ...place };
  return tilePath(tile) === path ? tile : undefined;
}

/** Exactly the hashes of `tile`. */
export function readTile(read: TileReader, tile: Tile): Uint8Array {
  const hashes = read(tile);
  const length = tile.width * HASH_BYTES;
  if (!hashes || hashes.length < length) throw new TlogError(`${tilePath(tile)} is missing or cut short`);
  return hashes.subarray(0, length);
}

/** MTH(D[start:end]), for a range that is a node of some tree. Reads O(log n) tiles. */
export function subtreeHash(read: TileReader, start: number, end: number): Uint8Array {
  const size = end - start;
  if (size === 0) return rootOf(new Uint8Array());
  const left = leftSize(size);
  if (size > 1 && left * 2 !== size) {
    return nodeHash(subtreeHash(read, start, start + left), subtreeHash(read, start + left, end));
  }
  let level = 0;
  while (TILE_WIDTH ** (level + 1) <= size) level++;
  const first = start / TILE_WIDTH ** level;
  const offset = first % TILE_WIDTH;
  const width = offset + size / TILE_WIDTH ** level;
  const hashes = readTile(read, { level, index: Math.floor(first / TILE_WIDTH), width });
  return rootOf(hashes.subarray(offset * HASH_BYTES));
}
