/** The scanner's record, in one SQLite file that one process holds. */

import { type Config, ConfigError } from '@zonecut/config';
import { Database, Folder, GroupCommit, StorageError } from '@zonecut/storage';
import { join } from 'node:path';
import { AuditTrail } from './audit-trail.ts';
import { Children } from './children.ts';
import { Intents } from './intents.ts';
import { SCHEMA } from './tables.ts';

export interface Brake {
  /** Goes up whenever the count starts again. */
  readonly round: number;
  /** The start of the run that is being counted. */
  readonly since: number;
  readonly count: number;
  /** Why applying is paused. Empty if it is not. */
  readonly paused: string;
}

/** Stored as JSON, so these names are part of the file format. */
interface Facts {
  readonly parent: string;
  /** When the first run began. The others follow at `scanner.interval`. */
  readonly epoch: number;
  readonly brake: Brake;
}

const ADVICE: Record<StorageError['fault'], string> = {
  locked: 'a parent has one coordinator, so stop the other, or ask it with zonecut scanner',
  damaged: 'restore it from a backup, or move it away and lose its locks and history',
  newer: 'run the release that wrote it',
  failed: 'mend that, or name another dataDir',
};

export function statePath({ dataDir }: Config): string {
  return join(dataDir, 'scanner', 'state.db');
}

export function explainFault(cause: StorageError): ConfigError {
  return new ConfigError(`the scanner cannot use its state: ${cause.message}; ${ADVICE[cause.fault]}`, {
    cause,
  });
}

/** Read at any time, but change things only inside `write`. Every failure is a `StorageError`. */
export class Store {
  readonly children: Children;
  readonly intents: Intents;
  readonly trail: AuditTrail;
  /** Children whose change is with the target at this moment. */
  readonly applying = new Set<string>();
  private readonly commits: GroupCommit;

  private constructor(
    private readonly database: Database,
    readonly settings: Config['scanner'],
  ) {
    this.children = new Children(database);
    this.intents = new Intents(database);
    this.trail = new AuditTrail(database);
    this.commits = new GroupCommit(database);
  }

  /** Throws a `ConfigError` if the file is another parent's. Without `parent`, the file must have one. */
  static async open(config: Config, parent?: string): Promise<Store> {
    const path = statePath(config);
    await new Folder(join(path, '..')).create();
    const store = new Store(await Database.open(path, SCHEMA), config.scanner);
    try {
      if (parent !== undefined) await store.write(() => store.begin(parent, Date.now()));
      const owner = store.fact('parent');
      if (owner === (parent ?? owner)) return store;
      throw new ConfigError(`${path} is the state of ${owner}; give each parent a dataDir of its own`);
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  /** All of `work` or none. Resolves once it is on disk. */
  write<T>(work: (now: number) => T): Promise<T> {
    return this.commits.write(() => work(Date.now()));
  }

  fact<Name extends keyof Facts>(name: Name): Facts[Name] {
    const [row] = this.database.all<{ json: string }>('SELECT json FROM facts WHERE name = ?', name);
    if (!row) throw new StorageError('damaged', `${this.database.path} has no ${name}`);
    return JSON.parse(row.json) as Facts[Name];
  }

  setBrake(brake: Brake): void {
    this.database.run(`UPDATE facts SET json = ? WHERE name = 'brake'`, JSON.stringify(brake));
  }

  async close(): Promise<void> {
    await this.commits.drain();
    await this.database.close();
  }

  private begin(parent: string, now: number): void {
    const facts: Facts = { parent, epoch: now, brake: { round: 1, since: now, count: 0, paused: '' } };
    for (const [name, value] of Object.entries(facts))
      this.database.run('INSERT OR IGNORE INTO facts VALUES (?, ?)', name, JSON.stringify(value));
  }
}

/** For a command, to which a failure of the store is a `ConfigError`. */
export async function withStore<T>(
  config: Config,
  parent: string | undefined,
  use: (store: Store) => Promise<T>,
): Promise<T> {
  try {
    const store = await Store.open(config, parent);
    return await use(store).finally(() => store.close());
  } catch (error) {
    throw error instanceof StorageError ? explainFault(error) : error;
  }
}
