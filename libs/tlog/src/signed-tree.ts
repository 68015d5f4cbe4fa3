import { decodeBundle } from './bundle.ts';
import { TlogError } from './error.ts';
import { HASH_BYTES, leafHash, rootOf, sameHash, type TreeHead } from './hash.ts';
import { edgeTiles, TILE_WIDTH, tilePath, tileWidth, type Bundle, type Tile } from './tiles.ts';
import { Tree } from './tree.ts';

/** Gives a tile or bundle of exactly that width, from a source that is not trusted. */
export type TileFetcher = (tile: Tile | Bundle) => Promise<Uint8Array>;

/**
 * Reads a log as it stood at one checkpoint. Nothing comes out until it has been hashed up to that root: the
 * partial tiles give the root, a full tile gives a hash in the tile above, and an entry one in level 0.
 * Reading every bundle therefore rebuilds the whole tree and checks every tile, holding two tiles a level.
 */
export class SignedTree {
  /** The full tile last read at each level. */
  private readonly recent = new Map<number, { index: number; hashes: Uint8Array }>();

  private constructor(
    private readonly size: number,
    private readonly fetch: TileFetcher,
    private readonly edge: ReadonlyMap<number, Uint8Array>,
  ) {}

  static async open({ size, root }: TreeHead, fetch: TileFetcher): Promise<SignedTree> {
    const tiles = edgeTiles(size);
    const edge = new Map<number, Uint8Array>();
    for (const tile of tiles) edge.set(tile.level, await fetchHashes(fetch, tile));
    if (!sameHash(Tree.load(({ level }) => edge.get(level), size).root, root)) {
      const source = tiles.map(tilePath).join(' and ') || 'an empty tree';
      throw new TlogError(`the root in the checkpoint is not that of ${source}`);
    }
    return new SignedTree(size, fetch, edge);
  }

  /** Is `old` this tree, or this tree as it once was? */
  async extends(old: TreeHead): Promise<boolean> {
    if (old.size > this.size) return false;
    const edge = new Map<number, Uint8Array>();
    for (const { level, index } of edgeTiles(old.size)) edge.set(level, await this.hashes(level, index));
    return sameHash(Tree.load(({ level }) => edge.get(level), old.size).root, old.root);
  }

  async *entries(from: number): AsyncGenerator<{ index: number; bytes: Uint8Array }> {
    for (let next = from; next < this.size;) {
      const bundle = await this.bundle(Math.floor(next / TILE_WIDTH));
      for (const bytes of bundle.slice(next % TILE_WIDTH)) yield { index: next++, bytes };
    }
  }

  private async bundle(index: number): Promise<Uint8Array[]> {
    const bundle: Bundle = { level: 'entries', index, width: tileWidth(0, index, this.size) };
    const [hashes, bytes] = await Promise.all([this.hashes(0, index), this.fetch(bundle)]);
    const entries = entriesOf(bundle, bytes);
    const wrong = entries.findIndex((entry, at) => !sameHash(leafHash(entry), hashAt(hashes, at)));
    if (wrong < 0) return entries;
    throw new TlogError(
      `entry ${index * TILE_WIDTH + wrong} in ${tilePath(bundle)} is not the one that was signed`,
    );
  }

  private async hashes(level: number, index: number): Promise<Uint8Array> {
    const tile = { level, index, width: tileWidth(level, index, this.size) };
    const partial = this.edge.get(level);
    if (partial && tile.width < TILE_WIDTH) return partial;
    const recent = this.recent.get(level);
    if (recent?.index === index) return recent.hashes;

    const above = await this.hashes(level + 1, Math.floor(index / TILE_WIDTH));
    const hashes = await fetchHashes(this.fetch, tile);
    if (!sameHash(rootOf(hashes), hashAt(above, index % TILE_WIDTH))) {
      throw new TlogError(`${tilePath(tile)} is not the tile that was signed`);
    }
    this.recent.set(level, { index, hashes });
    return hashes;
  }
}

async function fetchHashes(fetch: TileFetcher, tile: Tile): Promise<Uint8Array> {
  const hashes = await fetch(tile);
  if (hashes.length === tile.width * HASH_BYTES) return hashes;
  throw new TlogError(`${tilePath(tile)} has ${hashes.length} octets, not ${tile.width * HASH_BYTES}`);
}

function hashAt(hashes: Uint8Array, at: number): Uint8Array {
  return hashes.subarray(at * HASH_BYTES, (at + 1) * HASH_BYTES);
}

function entriesOf(bundle: Bundle, bytes: Uint8Array): Uint8Array[] {
  try {
    return decodeBundle(bytes, bundle.width);
  } catch (error) {
    throw error instanceof TlogError ? new TlogError(`${tilePath(bundle)}: ${error.message}`) : error;
  }
}
