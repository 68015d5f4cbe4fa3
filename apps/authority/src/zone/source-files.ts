import { type Stats, statSync } from 'node:fs';
import { stat } from 'node:fs/promises';

const UNREADABLE = 'unreadable';

/**
 * Tells when the files that a zone was read from have changed. It looks them up by path: change events miss the
 * swap of a symbolic link above them, and anything on a network file system.
 */
export class SourceFiles {
  private readonly asRead = new Map<string, string>();
  private lastSeen: string | undefined;

  /** To be called before the file is read, so that no change can fall between the two. */
  readonly add = (path: string): void => {
    try {
      this.asRead.set(path, fingerprint(statSync(path)));
    } catch {
      this.asRead.set(path, UNREADABLE);
    }
  };

  /** Half a zone file is often a valid one, so a change counts only once two calls have seen the same. */
  async haveChanged(): Promise<boolean> {
    const now = [...this.asRead.keys()].map((path) => stat(path).then(fingerprint, () => UNREADABLE));
    const seen = (await Promise.all(now)).join();
    const isSettled = seen === this.lastSeen;
    this.lastSeen = seen;
    return isSettled && seen !== [...this.asRead.values()].join();
  }
}

function fingerprint({ ino, size, mtimeMs, ctimeMs }: Stats): string {
  return [ino, size, mtimeMs, ctimeMs].join(' ');
}
