import { type FileHandle, open, stat } from 'node:fs/promises';
import { type Connection, type Value, connect } from './driver.ts';
import { StorageError, explain } from './storage-error.ts';

export interface Schema {
  /** Tells this kind of database from others: four ASCII characters, kept as SQLite's `application_id`. */
  readonly tag: string;
  /** Kept as SQLite's `user_version`. A file with a later one is refused. */
  readonly version: number;
  /** Makes the tables. */
  readonly sql: string;
}

/** The lock is the kernel's, so it ends with its process. Commits leave the flush to `sync`, off the event loop. */
const SETTINGS = `
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = NORMAL;
  PRAGMA checkpoint_fullfsync = ON;
  PRAGMA cell_size_check = ON;
  PRAGMA trusted_schema = OFF;
  PRAGMA journal_size_limit = ${16 * 1024 * 1024}`;

/** An SQLite file that one process holds, from `open` to `close`. Every failure is a `StorageError`. */
export class Database {
  private constructor(
    readonly path: string,
    private readonly connection: Connection,
    private readonly inode: bigint,
    private readonly journal: FileHandle,
  ) {}

  /** Makes the file and its tables if there are none. */
  static async open(path: string, schema: Schema): Promise<Database> {
    let connection: Connection | undefined;
    try {
      connection = await connect(path);
      connection.exec('PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK');
      const isNew = checkFormat(path, connection, schema);
      connection.exec(SETTINGS);
      const stamp = `PRAGMA application_id = ${idOf(schema)}; PRAGMA user_version = ${schema.version}`;
      connection.exec(`BEGIN EXCLUSIVE; ${isNew ? `${schema.sql}; ${stamp};` : ''} COMMIT`);
      const { ino } = await stat(path, { bigint: true });
      // Closing any descriptor of the main file would drop its lock. The journal has none.
      const [file] = connection.evaluate(`(SELECT json_array(file) FROM pragma_database_list)`) as [string];
      return new Database(path, connection, ino, await open(`${file}-wal`, 'r+'));
    } catch (error) {
      connection?.close();
      throw explain(path, error);
    }
  }

  /** The size of the main file, once the journal is folded in. */
  get bytes(): number {
    const sql = 'SELECT page_count * page_size AS bytes FROM pragma_page_count, pragma_page_size';
    return this.all<{ bytes: number }>(sql)[0]?.bytes ?? 0;
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.explaining(() => this.connection.prepare(sql).all(...values) as Row[]);
  }

  run(sql: string, ...values: Value[]): void {
    this.explaining(() => this.connection.prepare(sql).run(...values));
  }

  /**
   * All of `work` or none, but after a failure it is not known which. What is committed outlasts the process,
   * and after `sync` also the host.
   */
  transaction(work: () => void): void {
    try {
      this.run('BEGIN IMMEDIATE');
      work();
      this.run('COMMIT');
    } catch (error) {
      this.rollBack();
      throw error;
    }
  }

  /** Resolves once every commit so far is on disk. After a failure, only `settle` can promise that. */
  async sync(): Promise<void> {
    try {
      await this.journal.datasync();
      const [file, journal] = await Promise.all([stat(this.path, { bigint: true }), this.journal.stat()]);
      if (file.ino === this.inode && journal.nlink > 0) return;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw explain(this.path, error);
    }
    throw new StorageError('damaged', `${this.path} or its journal was removed or replaced while in use`);
  }

  /**
   * Puts all that can be read on disk, by writing it to the main file. A second flush would not do: after one has
   * failed, Linux counts the pages as clean. Blocks.
   */
  settle(): void {
    this.rollBack();
    this.run('PRAGMA wal_checkpoint(TRUNCATE)');
  }

  /** Folds the journal in, so that one file is left. */
  async close(): Promise<void> {
    await this.journal.close();
    this.rollBack();
    // Closing alone may not end the lock; see `Connection`. If this fails, the journal stays for the next start.
    this.attempt('PRAGMA journal_mode = DELETE; PRAGMA locking_mode = NORMAL; SELECT 1 FROM sqlite_schema');
    this.connection.close();
  }

  /** SQLite ends a transaction by itself on some errors, and then this one has nothing to do. */
  private rollBack(): void {
    this.attempt('ROLLBACK');
  }

  private attempt(sql: string): void {
    try {
      this.connection.exec(sql);
    } catch {
      // Whatever it has left undone fails the next statement, which is reported.
    }
  }

  private explaining<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw explain(this.path, error);
    }
  }
}

function idOf({ tag }: Schema): number {
  return Buffer.from(tag).readInt32BE();
}

/** True if the file holds nothing yet. Only reads, so that a file that is refused stays as it was. */
function checkFormat(path: string, connection: Connection, schema: Schema): boolean {
  const [id, version, tables] = connection.evaluate(`(
    SELECT json_array(application_id, user_version, (SELECT count(*) FROM sqlite_schema))
    FROM pragma_application_id, pragma_user_version)`) as [number, number, number];
  if (id === 0 && tables === 0) return true;
  if (id === idOf(schema) && version === schema.version) return false;
  if (id !== idOf(schema) || version < schema.version)
    throw new StorageError('damaged', `${path} is a database of another kind`);
  throw new StorageError(
    'newer',
    `${path} has format ${version}, and this release reads only format ${schema.version}`,
  );
}
