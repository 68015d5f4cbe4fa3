import { TlogError } from './error.ts';
import { HASH_BYTES, nodeHash, rootOf, type TreeHead } from './hash.ts';
import { edgeTiles, readTile, TILE_WIDTH, type Tile, type TileReader } from './tiles.ts';

export interface FilledTile extends Tile {
  readonly hashes: Uint8Array;
}

/** The right edge of one level: its partial tile, and the roots of that tile's complete subtrees. */
interface Edge {
  readonly hashes: Uint8Array[];
  /** Largest first: one for each bit that is set in the number of hashes. */
  readonly peaks: Uint8Array[];
}

function extend({ hashes, peaks }: Edge, hash: Uint8Array): void {
  let peak = hash;
  for (let count = hashes.push(hash); count % 2 === 0; count /= 2) {
    peak = peaks.splice(-1).reduce((right, left) => nodeHash(left, right), peak);
  }
  peaks.push(peak);
}

/**
 * What it takes to grow a Merkle tree: its partial tiles, at most 8 KiB a level.
 * A tree never changes, so a writer whose write fails simply keeps the one it had.
 */
export class Tree implements TreeHead {
  static readonly EMPTY = new Tree(0, []);

  readonly size: number;
  readonly root: Uint8Array;
  readonly #edges: readonly Edge[];

  private constructor(size: number, edges: Edge[]) {
    const peaks = edges.flatMap((edge) => edge.peaks.toReversed());
    this.size = size;
    this.root = size === 0 ? rootOf(new Uint8Array()) : peaks.reduce((right, left) => nodeHash(left, right));
    this.#edges = edges;
  }

  /** The tree as it was at `size`. Compare its root with a signed one before relying on it. */
  static load(read: TileReader, size: number): Tree {
    const edges: Edge[] = [];
    for (const tile of edgeTiles(size)) {
      while (edges.length < tile.level) edges.push({ hashes: [], peaks: [] });
      const edge: Edge = { hashes: [], peaks: [] };
      const hashes = Buffer.from(readTile(read, tile));
      for (let at = 0; at < hashes.length; at += HASH_BYTES)
        extend(edge, hashes.subarray(at, at + HASH_BYTES));
      edges.push(edge);
    }
    return new Tree(size, edges);
  }

  /** The larger tree, and each tile that is new or wider: store it in place of that level and index. */
  append(leafHashes: readonly Uint8Array[]): { tree: Tree; tiles: FilledTile[] } {
    if (leafHashes.some((hash) => hash.length !== HASH_BYTES)) {
      throw new TlogError(`a leaf hash must have ${HASH_BYTES} octets`);
    }
    const edges = [...this.#edges];
    const tiles: FilledTile[] = [];
    for (let level = 0, arriving = leafHashes; arriving.length > 0; level++) {
      let index = Math.floor(this.size / TILE_WIDTH ** (level + 1));
      let edge: Edge = { hashes: [...(edges[level]?.hashes ?? [])], peaks: [...(edges[level]?.peaks ?? [])] };
      const emit = (): void => {
        tiles.push({ level, index: index++, width: edge.hashes.length, hashes: Buffer.concat(edge.hashes) });
      };
      const rising: Uint8Array[] = [];
      for (const hash of arriving) {
        extend(edge, hash);
        if (edge.hashes.length < TILE_WIDTH) continue;
        emit();
        rising.push(...edge.peaks);
        edge = { hashes: [], peaks: [] };
      }
      if (edge.hashes.length > 0) emit();
      edges[level] = edge;
      arriving = rising;
    }
    return { tree: new Tree(this.size + leafHashes.length, edges), tiles };
  }
}
