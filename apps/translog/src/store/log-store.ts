/**
 * The log on disk, and the only code that signs. A tree is committed, flushed, signed, saved in the checkpoint file,
 * and only then published. So no tree is signed that a crash could take back, and a database that has gone back in
 * time is behind that file.
 */

import { Folder, StorageError } from '@zonecut/storage';
import {
  type Signer,
  TILE_WIDTH,
  TlogError,
  Tree,
  type TreeHead,
  openCheckpoint,
  signCheckpoint,
  tileWidth,
} from '@zonecut/tlog';
import { KEY_FILE, firstSigner, signerFor } from './key.ts';
import { Snapshot } from './snapshot.ts';
import { type Accepted, Tables } from './tables.ts';

const DATABASE_FILE = 'log.db';
const CHECKPOINT_FILE = 'checkpoint';

export interface Published {
  readonly snapshot: Snapshot;
  /** The signed note for it. */
  readonly checkpoint: string;
}

export type Outcome =
  { readonly kind: 'added' | 'duplicate'; readonly index: number } | { readonly kind: 'full' };

export interface StoreSettings {
  readonly origin?: string;
  readonly maxBytes: number;
}

export class LogStore {
  /** A write has failed, so the disk may hold more than is published. */
  private isInDoubt = false;

  private constructor(
    private readonly files: Files,
    private readonly maxBytes: number,
    private latest: Published,
  ) {}

  /** Begins a log if the folder has none. Rejects with a `StorageError` or a `ConfigError`. */
  static async open(path: string, { origin, maxBytes }: StoreSettings): Promise<LogStore> {
    const folder = new Folder(path);
    await folder.create();
    // The database is made first, then the key, then the checkpoint. Any other remainder is a loss.
    const hasSigned = (await folder.sizeOf(CHECKPOINT_FILE)) !== undefined;
    const hasKey = (await folder.sizeOf(KEY_FILE)) !== undefined;
    if ((hasKey || hasSigned) && !(await folder.sizeOf(DATABASE_FILE)))
      throw new StorageError(
        'damaged',
        `${folder.pathOf(DATABASE_FILE)} is missing or empty, but a log was begun here`,
      );

    const tables = await Tables.open(folder.pathOf(DATABASE_FILE));
    try {
      const vkey = tables.head()?.vkey;
      if (vkey === undefined && hasSigned) throw tables.damaged('it holds no tree');
      const signer = await (vkey === undefined
        ? firstSigner(folder, origin)
        : signerFor(folder, vkey, origin));
      if (vkey === undefined) tables.setHead(signer.vkey, Tree.EMPTY);
      const files = { folder, tables, signer };
      return new LogStore(files, maxBytes, await recover(files));
    } catch (error) {
      await tables.database.close();
      throw error;
    }
  }

  get vkey(): string {
    return this.files.signer.vkey;
  }

  get published(): Published {
    return this.latest;
  }

  get bytes(): number {
    return this.files.tables.database.bytes;
  }

  /**
   * Resolves once the entries are on disk and published. Safe to repeat after a failure, whose outcome is unknown.
   * Calls must not overlap.
   */
  async append(entries: readonly Accepted[]): Promise<Outcome[]> {
    if (this.isInDoubt) this.latest = await recover(this.files, this.latest.snapshot);
    this.isInDoubt = false;

    const { fresh, outcomes } = this.place(entries);
    if (fresh.length === 0) return outcomes;

    const { folder, tables } = this.files;
    if ((await folder.read(CHECKPOINT_FILE)) !== this.latest.checkpoint)
      throw new StorageError(
        'damaged',
        `${folder.pathOf(CHECKPOINT_FILE)} was changed or removed by another program`,
      );
    this.isInDoubt = true;
    const snapshot = this.latest.snapshot.extend(this.vkey, fresh);
    await tables.database.sync();
    this.latest = await publish(this.files, snapshot);
    this.isInDoubt = false;
    return outcomes;
  }

  close(): Promise<void> {
    return this.files.tables.database.close();
  }

  private place(entries: readonly Accepted[]): { fresh: Accepted[]; outcomes: Outcome[] } {
    const isFull = this.bytes >= this.maxBytes;
    const fresh: Accepted[] = [];
    const inBatch = new Map<string, number>();
    const outcomes = entries.map((entry): Outcome => {
      const identity = Buffer.from(entry.identity).toString('latin1');
      const known = inBatch.get(identity) ?? this.files.tables.positionOf(entry.identity);
      if (known !== undefined) return { kind: 'duplicate', index: known };
      if (isFull) return { kind: 'full' };
      const index = this.latest.snapshot.size + fresh.length;
      fresh.push(entry);
      inBatch.set(identity, index);
      return { kind: 'added', index };
    });
    return { fresh, outcomes };
  }
}

interface Files {
  readonly folder: Folder;
  readonly tables: Tables;
  readonly signer: Signer;
}

/** `snapshot` must be on disk. */
async function publish({ folder, signer }: Files, snapshot: Snapshot): Promise<Published> {
  const checkpoint = signCheckpoint(snapshot, signer);
  await folder.write(CHECKPOINT_FILE, checkpoint);
  return { snapshot, checkpoint };
}

/** Publishes what the database holds, if that continues all that is known to have been signed. */
async function recover(files: Files, lastPublished: TreeHead = Tree.EMPTY): Promise<Published> {
  const { folder, tables } = files;
  tables.database.settle();
  await tables.database.sync();
  const head = tables.head();
  if (!head) throw tables.damaged('it holds no tree');
  const snapshot = Snapshot.load(tables, head);

  const saved = await readCheckpoint(files);
  if (!saved && snapshot.size > 0)
    throw new StorageError(
      'damaged',
      `${folder.pathOf(CHECKPOINT_FILE)} is missing, so it is not known what was signed`,
    );
  for (const signed of [saved ?? Tree.EMPTY, lastPublished]) {
    if (signed.size > snapshot.size)
      throw tables.damaged(`it has ${snapshot.size} entries, but a tree of ${signed.size} was signed`);
    if (!snapshot.continues(signed))
      throw tables.damaged(`its first ${signed.size} entries are not those that were signed`);
  }

  // The last bundle that was signed, and all that is about to be.
  const first = Math.floor(Math.max(0, (saved?.size ?? 0) - 1) / TILE_WIDTH);
  for (let index = first; index * TILE_WIDTH < snapshot.size; index++)
    Array.from(snapshot.bundle(index, tileWidth('entries', index, snapshot.size)));
  return publish(files, snapshot);
}

async function readCheckpoint({ folder, signer }: Files): Promise<TreeHead | undefined> {
  const note = await folder.read(CHECKPOINT_FILE);
  try {
    return note === undefined ? undefined : openCheckpoint(note, signer);
  } catch (error) {
    if (!(error instanceof TlogError)) throw error;
    throw new StorageError('damaged', `${folder.pathOf(CHECKPOINT_FILE)} is damaged: ${error.message}`);
  }
}
