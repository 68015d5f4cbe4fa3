import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Database } from './database.ts';
import { StorageError } from './storage-error.ts';

/** A transaction holds the event loop, so it takes no further write after this long. */
const SLICE_MS = 5;

interface Write {
  /** Returns what tells the caller, once the work is on disk. */
  readonly run: () => () => void;
  readonly reject: (error: unknown) => void;
}

/** Lets writes that arrive together share one transaction and one flush. A lone write never waits for company. */
export class GroupCommit {
  private readonly waiting: Write[] = [];
  private running: Promise<void> | undefined;
  private hasFailed = false;

  constructor(private readonly database: Database) {}

  /**
   * Runs `work` in its turn, and resolves once it is on disk. If `work` throws, its own changes are undone.
   * After a `StorageError` it is not known whether they were kept.
   */
  write<T>(work: () => T): Promise<T> {
    return new Promise((resolve, reject) => {
      const run = (): (() => void) => {
        const result = work();
        return () => resolve(result);
      };
      this.waiting.push({ run, reject });
      this.running ??= this.commitAll();
    });
  }

  /** Resolves once no write waits. */
  async drain(): Promise<void> {
    await this.running;
  }

  private async commitAll(): Promise<void> {
    while (this.waiting.length > 0) {
      await nextTurn();
      await this.commitSome();
    }
    this.running = undefined;
  }

  private async commitSome(): Promise<void> {
    const taken: Write[] = [];
    const answers: (() => void)[] = [];
    try {
      if (this.hasFailed) this.database.settle();
      this.hasFailed = false;
      const until = performance.now() + SLICE_MS;
      this.database.transaction(() => {
        for (let write; performance.now() < until && (write = this.waiting.shift());) {
          taken.push(write);
          answers.push(this.attempt(write));
        }
      });
      await this.database.sync();
      for (const answer of answers) answer();
    } catch (error) {
      this.hasFailed = true;
      for (const { reject } of [...taken, ...this.waiting.splice(0)]) reject(error);
    }
  }

  private attempt({ run, reject }: Write): () => void {
    this.database.run('SAVEPOINT write');
    let answer: () => void;
    try {
      answer = run();
    } catch (error) {
      if (error instanceof StorageError) throw error;
      this.database.run('ROLLBACK TO write');
      answer = () => reject(error);
    }
    this.database.run('RELEASE write');
    return answer;
  }
}
