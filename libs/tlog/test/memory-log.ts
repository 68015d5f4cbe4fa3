import { encodeBundle, leafHash, TILE_WIDTH, tileWidth, Tree, type Bundle, type Tile } from '../src/index.ts';

/** A log with nothing on disk, which takes any entry. */
export class MemoryLog {
  tree = Tree.EMPTY;
  readonly entries: Uint8Array[] = [];
  private readonly tiles = new Map<string, Uint8Array>();

  constructor(entries: readonly Uint8Array[] = []) {
    this.append(entries);
  }

  append(entries: readonly Uint8Array[]): void {
    const { tree, tiles } = this.tree.append(entries.map(leafHash));
    for (const { level, index, hashes } of tiles) this.tiles.set(`${level}/${index}`, hashes);
    for (const entry of entries) this.entries.push(entry);
    this.tree = tree;
  }

  readonly read = ({ level, index }: Tile) => this.tiles.get(`${level}/${index}`);

  /** A copy of the tile or bundle, if the log has that much of it. */
  resource({ level, index, width }: Tile | Bundle): Buffer | undefined {
    if (width > tileWidth(level, index, this.tree.size)) return undefined;
    if (level !== 'entries') return Buffer.from(this.read({ level, index, width })!.subarray(0, width * 32));
    return Buffer.from(encodeBundle(this.entries.slice(index * TILE_WIDTH, index * TILE_WIDTH + width)));
  }
}
