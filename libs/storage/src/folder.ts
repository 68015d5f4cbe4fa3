import { mkdir, open, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { explain } from './storage-error.ts';

/** Files that one process owns, such as those beside its database. Every failure is a `StorageError`. */
export class Folder {
  constructor(readonly path: string) {}

  pathOf(name: string): string {
    return join(this.path, name);
  }

  /** Makes the folder if there is none, for this user only. */
  async create(): Promise<void> {
    try {
      const first = await mkdir(this.path, { recursive: true, mode: 0o700 });
      for (let made = this.path; first && made.startsWith(first); made = dirname(made))
        await syncFolder(dirname(made));
    } catch (error) {
      throw explain(this.path, error);
    }
  }

  /** Undefined if there is no such file. Never opens it, so it is safe for a database. */
  sizeOf(name: string): Promise<number | undefined> {
    return this.ifPresent(name, async (path) => (await stat(path)).size);
  }

  read(name: string): Promise<string | undefined> {
    return this.ifPresent(name, (path) => readFile(path, 'utf8'));
  }

  /** Resolves once the file is on disk. After a failure it has its old content or the new, and never a part. */
  async write(name: string, content: string | Iterable<Uint8Array>): Promise<void> {
    const draft = this.pathOf(`.${name}.new`);
    try {
      await writeFile(draft, content, { mode: 0o600, flush: true });
      await rename(draft, this.pathOf(name));
      await syncFolder(this.path);
    } catch (error) {
      // On a full disk, the draft would keep the room from others.
      await rm(draft, { force: true }).catch(() => undefined);
      throw explain(this.pathOf(name), error);
    }
  }

  private async ifPresent<T>(name: string, use: (path: string) => Promise<T>): Promise<T | undefined> {
    try {
      return await use(this.pathOf(name));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      throw explain(this.pathOf(name), error);
    }
  }
}

async function syncFolder(path: string): Promise<void> {
  const entries = await open(path);
  await entries.sync().finally(() => entries.close());
}
