/** The log's database: what is stored where. Nothing that is read here has been checked. */

import { Database, type Schema, StorageError } from '@zonecut/storage';
import type { FilledTile, Tile, TreeHead } from '@zonecut/tlog';
import type { Name } from '@zonecut/wire';

const SCHEMA: Schema = {
  tag: 'ZCTL',
  version: 1,
  sql: `
    CREATE TABLE head (only INTEGER PRIMARY KEY CHECK (only = 1), vkey TEXT NOT NULL, size INTEGER NOT NULL, root BLOB NOT NULL) STRICT;
    CREATE TABLE entries (position INTEGER PRIMARY KEY, identity BLOB NOT NULL UNIQUE, leaf BLOB NOT NULL) STRICT;
    CREATE TABLE tiles (level INTEGER NOT NULL, position INTEGER NOT NULL, hashes BLOB NOT NULL, UNIQUE (level, position)) STRICT;
    CREATE TABLE names (name BLOB, position INTEGER, PRIMARY KEY (name, position)) STRICT, WITHOUT ROWID`,
};

/** An entry whose evidence holds. */
export interface Accepted {
  /** The octets that are hashed and published. */
  readonly leaf: Uint8Array;
  /** Equal for duplicates. */
  readonly identity: Uint8Array;
  readonly names: readonly Name[];
}

export interface StoredHead extends TreeHead {
  readonly vkey: string;
}

export class Tables {
  private constructor(readonly database: Database) {}

  static async open(path: string): Promise<Tables> {
    return new Tables(await Database.open(path, SCHEMA));
  }

  /** Undefined until the log has a key. */
  head(): StoredHead | undefined {
    return this.database.all<StoredHead>('SELECT vkey, size, root FROM head')[0];
  }

  setHead(vkey: string, { size, root }: TreeHead): void {
    this.database.run('REPLACE INTO head VALUES (1, ?, ?, ?)', vkey, size, root);
  }

  /** An entry's row is only ever inserted, so not even a bug can move one. */
  addEntry(position: number, { leaf, identity, names }: Accepted): void {
    this.database.run('INSERT INTO entries VALUES (?, ?, ?)', position, identity, leaf);
    // Under each ancestor too, so that a search reads one range whatever the size of the log.
    for (const name of names)
      for (let above = name.canonical(); !above.isRoot; above = above.parent())
        this.database.run('INSERT OR IGNORE INTO names VALUES (?, ?)', above.toBytes(), position);
  }

  setTile({ level, index, hashes }: FilledTile): void {
    this.database.run('REPLACE INTO tiles VALUES (?, ?, ?)', level, index, hashes);
  }

  /** As wide as it was last stored. */
  tile({ level, index }: Tile): Uint8Array | undefined {
    const sql = 'SELECT hashes FROM tiles WHERE level = ? AND position = ?';
    return this.database.all<{ hashes: Uint8Array }>(sql, level, index)[0]?.hashes;
  }

  leaf(position: number): Uint8Array | undefined {
    const sql = 'SELECT leaf FROM entries WHERE position = ?';
    return this.database.all<{ leaf: Uint8Array }>(sql, position)[0]?.leaf;
  }

  /** How many entries there are rows for, if none is missing. */
  end(): number {
    return (
      this.database.all<{ end: number | null }>('SELECT max(position) + 1 AS "end" FROM entries')[0]?.end ?? 0
    );
  }

  positionOf(identity: Uint8Array): number | undefined {
    const sql = 'SELECT position FROM entries WHERE identity = ?';
    return this.database.all<{ position: number }>(sql, identity)[0]?.position;
  }

  /** The first entries from `start`, and before `end`, that are about names at or below `zone`. */
  positionsAbout(zone: Name, start: number, end: number, limit: number): number[] {
    if (zone.isRoot)
      return Array.from({ length: Math.min(limit, end - start) }, (_, offset) => start + offset);
    const sql =
      'SELECT position FROM names WHERE name = ? AND position >= ? AND position < ? ORDER BY position LIMIT ?';
    return this.database
      .all<{ position: number }>(sql, zone.canonical().toBytes(), start, end, limit)
      .map(({ position }) => position);
  }

  damaged(problem: string): StorageError {
    return new StorageError('damaged', `${this.database.path} is damaged: ${problem}`);
  }
}
