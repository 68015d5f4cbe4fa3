/** SQLite itself: Node's own where it has one, and on Node 20 a package with the same API. */

import { StorageError } from './storage-error.ts';

export type Value = number | string | Uint8Array | null;

interface Statement {
  run(...values: Value[]): unknown;
  all(...values: Value[]): unknown[];
}

interface Driver {
  readonly DatabaseSync: new (path: string) => {
    exec(sql: string): void;
    function(name: string, body: (json: string) => null): void;
    prepare(sql: string): Statement;
    close(): void;
  };
}

/** The package cannot finalise a statement, and SQLite keeps a closed file open and locked while it has one. */
export interface Connection {
  exec(sql: string): void;
  /** The value of an expression that gives JSON. Leaves no statement behind. */
  evaluate(expression: string): unknown;
  /** Each text is compiled once, and kept. */
  prepare(sql: string): Statement;
  close(): void;
}

export async function connect(path: string): Promise<Connection> {
  const { DatabaseSync } =
    (process.getBuiltinModule('node:sqlite') as Driver | undefined) ?? (await load(path));
  const database = new DatabaseSync(path);
  const statements = new Map<string, Statement>();
  let reported: unknown;
  database.function('report', (json) => {
    reported = JSON.parse(json);
    return null;
  });
  return {
    exec: (sql) => database.exec(sql),
    evaluate(expression) {
      database.exec(`SELECT report(${expression})`);
      return reported;
    },
    prepare(sql) {
      const statement = statements.get(sql) ?? database.prepare(sql);
      statements.set(sql, statement);
      return statement;
    },
    close() {
      database.close();
      // With the package, the file's descriptor goes only when the last statement is collected.
      statements.clear();
    },
  };
}

async function load(path: string): Promise<Driver> {
  try {
    return await import('@photostructure/sqlite');
  } catch (cause) {
    const problem = `no SQLite in Zonecut's dist/prebuilds loads on this ${process.platform}-${process.arch} host`;
    throw new StorageError('failed', `${path} cannot be opened: ${problem}; use Node 24`, { cause });
  }
}
