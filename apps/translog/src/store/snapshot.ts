/** The log at one size. Whatever it reads from disk is checked against its root before it is given out. */

import {
  type FilledTile,
  HASH_BYTES,
  TILE_WIDTH,
  type Tile,
  type TileReader,
  TlogError,
  Tree,
  type TreeHead,
  consistencyProof,
  edgeTiles,
  inclusionProof,
  leafHash,
  readTile,
  rootOf,
  sameHash,
  subtreeHash,
  tilePath,
  verifyConsistency,
  verifyInclusion,
} from '@zonecut/tlog';
import type { Name } from '@zonecut/wire';
import type { Accepted, Tables } from './tables.ts';

export interface Leaf {
  readonly index: number;
  readonly entry: Uint8Array;
}

/** Methods throw a `StorageError`, and must be asked only for what the tree has. */
export class Snapshot implements TreeHead {
  readonly size: number;
  readonly root: Uint8Array;

  private constructor(
    private readonly tables: Tables,
    private readonly tree: Tree,
    /** Tiles that are known to belong to the tree, by level: the last of each, so every partial one. */
    private readonly edge: ReadonlyMap<number, FilledTile>,
  ) {
    ({ size: this.size, root: this.root } = tree);
  }

  static load(tables: Tables, head: TreeHead): Snapshot {
    const read = readerOf(tables);
    const tiles = edgeTiles(head.size).map((tile) => ({ ...tile, hashes: read(tile) }));
    const tree = Tree.load(read, head.size);
    if (!sameHash(tree.root, head.root)) throw tables.damaged('its last tiles do not hash to its root');
    if (tables.end() !== head.size)
      throw tables.damaged(`it has ${tables.end()} entries for a tree of ${head.size}`);
    return new Snapshot(tables, tree, new Map(tiles.map((tile) => [tile.level, tile])));
  }

  /** Commits the entries, and gives the larger tree. This one stays valid, whatever the outcome. */
  extend(vkey: string, entries: readonly Accepted[]): Snapshot {
    const { tables } = this;
    const { tree, tiles } = this.tree.append(entries.map(({ leaf }) => leafHash(leaf)));
    tables.database.transaction(() => {
      entries.forEach((entry, offset) => tables.addEntry(this.size + offset, entry));
      for (const tile of tiles) tables.setTile(tile);
      tables.setHead(vkey, tree);
    });
    const edge = new Map(this.edge);
    for (const tile of tiles) edge.set(tile.level, tile);
    return new Snapshot(tables, tree, edge);
  }

  /** A full tile is checked against its hash in the level above, and so on up to the edge. */
  tile(tile: Tile): Uint8Array {
    const { level, index, width } = tile;
    let hashes = this.atEdge(tile);
    if (!hashes) {
      hashes = this.read({ level, index, width: TILE_WIDTH });
      if (!sameHash(rootOf(hashes), this.hashAt(level + 1, index)))
        throw this.tables.damaged(
          `${tilePath({ level, index, width: TILE_WIDTH })} does not belong to the tree`,
        );
    }
    return hashes.subarray(0, width * HASH_BYTES);
  }

  /** The entries of a bundle, each read when it is wanted. */
  *bundle(index: number, width: number): Generator<Uint8Array> {
    const hashes = this.tile({ level: 0, index, width });
    for (let offset = 0; offset < width; offset++)
      yield this.entry(
        index * TILE_WIDTH + offset,
        hashes.subarray(offset * HASH_BYTES, (offset + 1) * HASH_BYTES),
      );
  }

  *search(zone: Name, start: number, limit: number): Generator<Leaf> {
    for (const index of this.tables.positionsAbout(zone, start, this.size, limit))
      yield { index, entry: this.entry(index, this.hashAt(0, index)) };
  }

  inclusionProof(index: number, size: number): { hashes: Uint8Array[]; entry: Uint8Array } {
    const leaf = subtreeHash(this.read, index, index + 1);
    const hashes = inclusionProof(this.read, index, size);
    if (!verifyInclusion(this.headAt(size), index, leaf, hashes))
      throw this.tables.damaged(`the tiles above entry ${index} do not hash to the root`);
    return { hashes, entry: this.entry(index, leaf) };
  }

  consistencyProof(oldSize: number, size: number): Uint8Array[] {
    const old = { size: oldSize, root: subtreeHash(this.read, 0, oldSize) };
    const hashes = consistencyProof(this.read, oldSize, size);
    if (!verifyConsistency(old, this.headAt(size), hashes))
      throw this.tables.damaged(`the tiles of its first ${oldSize} entries do not hash to the root`);
    return hashes;
  }

  /** Whether this tree is `earlier` with entries added, if any. */
  continues(earlier: TreeHead): boolean {
    return earlier.size <= this.size && sameHash(this.headAt(earlier.size).root, earlier.root);
  }

  private headAt(size: number): TreeHead {
    if (size === this.size) return this;
    this.consistencyProof(size, this.size);
    return { size, root: subtreeHash(this.read, 0, size) };
  }

  private entry(index: number, hash: Uint8Array): Uint8Array {
    const leaf = this.tables.leaf(index);
    if (leaf && sameHash(leafHash(leaf), hash)) return leaf;
    throw this.tables.damaged(`entry ${index} ${leaf ? 'does not match its hash' : 'is missing'}`);
  }

  private hashAt(level: number, position: number): Uint8Array {
    const tile = { level, index: Math.floor(position / TILE_WIDTH), width: (position % TILE_WIDTH) + 1 };
    return this.tile(tile).subarray(-HASH_BYTES);
  }

  private atEdge({ level, index }: Tile): Uint8Array | undefined {
    const last = this.edge.get(level);
    return last?.index === index ? last.hashes : undefined;
  }

  /** Unchecked, unless it is at the edge. */
  private readonly read = (tile: Tile): Uint8Array => this.atEdge(tile) ?? readerOf(this.tables)(tile);
}

function readerOf(tables: Tables): (tile: Tile) => Uint8Array {
  const stored: TileReader = (tile) => tables.tile(tile);
  return (tile) => {
    try {
      return readTile(stored, tile);
    } catch (error) {
      throw error instanceof TlogError ? tables.damaged(error.message) : error;
    }
  };
}
