/** The records that make delegations, sorted on disk, so that memory does not grow with the parent. */

import { Database } from '@zonecut/storage';
import { A, AAAA, NS, RRClass, RRType, formatRdata, type ResourceRecord } from '@zonecut/wire';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { formatDs } from './delegation.ts';

const SCHEMA = {
  tag: 'ZCpz',
  version: 1,
  sql: `CREATE TABLE record (
    owner TEXT, type INTEGER, rdata TEXT, ttl INTEGER, PRIMARY KEY (owner, type, rdata)
  ) STRICT, WITHOUT ROWID`,
};

/** All that the index keeps in memory. It holds the upper levels of the tree for many millions of records. */
const CACHE_KIB = 32 * 1024;

/** A few milliseconds of work. */
const OWNERS_PER_PAGE = 500;

const TEXT_OF = new Map<number, (rdata: Uint8Array) => string>([
  [RRType.NS, (rdata) => NS.decode(rdata).host.canonical().toString()],
  [RRType.DS, formatDs],
  [RRType.A, (rdata) => A.decode(rdata).address],
  [RRType.AAAA, (rdata) => AAAA.decode(rdata).address],
  [RRType.DNAME, (rdata) => formatRdata(RRType.DNAME, rdata)],
]);

export interface IndexedRecord {
  readonly type: number;
  readonly rdata: string;
  readonly ttl: number;
}

export class RecordIndex {
  private constructor(private readonly database: Database) {}

  /** The file loses its name at once, so that not even a killed process leaves it behind. */
  static async create(): Promise<RecordIndex> {
    const folder = await mkdtemp(join(tmpdir(), 'zonecut-parent-'));
    try {
      const database = await Database.open(join(folder, 'records.db'), SCHEMA);
      for (const setting of ['journal_mode = OFF', 'synchronous = OFF', `cache_size = -${CACHE_KIB}`])
        database.all(`PRAGMA ${setting}`);
      database.run('BEGIN');
      return new RecordIndex(database);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  /** Passes over types that have no bearing on a delegation. Throws a `WireError` for malformed RDATA. */
  add({ name, type, class: rrclass, ttl, rdata }: ResourceRecord): void {
    const text = rrclass === RRClass.IN ? TEXT_OF.get(type)?.(rdata) : undefined;
    if (text === undefined) return;
    const owner = name.canonical().toString();
    this.database.run('INSERT OR IGNORE INTO record VALUES (?, ?, ?, ?)', owner, type, text, ttl);
  }

  /** Sorted by type, then by text. */
  at(owner: string): IndexedRecord[] {
    return this.database.all(
      'SELECT type, rdata, ttl FROM record WHERE owner = ? ORDER BY type, rdata',
      owner,
    );
  }

  /** The names that have NS records, in the order of their text. */
  *nsOwners(): Generator<string[]> {
    const sql = 'SELECT DISTINCT owner FROM record WHERE owner > ? AND type = ? ORDER BY owner LIMIT ?';
    for (let after: string | undefined = ''; after !== undefined;) {
      const rows: { owner: string }[] = this.database.all(sql, after, RRType.NS, OWNERS_PER_PAGE);
      yield rows.map(({ owner }) => owner);
      after = rows.at(-1)?.owner;
    }
  }

  close(): Promise<void> {
    return this.database.close();
  }
}
