/**
 * An external merge sort, whose result can be searched. SQLite will not do: on Node 20 a closed database keeps
 * its file open, and the parent is read again every hour.
 */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Block, ScratchFile } from './scratch-file.ts';

/** A few megabytes, sorted in some tens of milliseconds. */
const LINES_PER_RUN = 1 << 15;

/** About a page of memory: what a search reads, and what a merge holds of each run. */
const LINES_PER_BLOCK = 64;

/** A few milliseconds of merging. */
const BLOCKS_PER_TURN = 64;

interface Run {
  /** Those not yet read, the last first. */
  readonly blocks: Block[];
  lines: string[];
}

/** Takes lines of ASCII with `add`, and after `sort` gives them in order. */
export class SortedLines {
  private pending: string[] = [];
  private runs: Run[] = [];
  private readonly blocks: (Block & { readonly first: string })[] = [];

  private constructor(private readonly file: ScratchFile) {}

  static async create(): Promise<SortedLines> {
    return new SortedLines(await ScratchFile.create());
  }

  add(line: string): void {
    if (this.pending.push(line) === LINES_PER_RUN) this.writeRun();
  }

  async sort(signal?: AbortSignal): Promise<void> {
    this.writeRun();
    for (const lines of inBlocks(this.merged())) {
      // A copy, since a slice would keep the whole block in memory.
      const first = Buffer.from(lines[0] ?? '', 'latin1').toString('latin1');
      if (this.blocks.push({ ...this.file.append(lines), first }) % BLOCKS_PER_TURN > 0) continue;
      await nextTurn();
      signal?.throwIfAborted();
    }
  }

  *startingWith(prefix: string): Generator<string> {
    for (let index = this.lastBlockBefore(prefix), block; (block = this.blocks[index]); index++) {
      for (const line of this.file.read(block)) {
        if (line.startsWith(prefix)) yield line;
        else if (line > prefix) return;
      }
    }
  }

  close(): Promise<void> {
    return this.file.close();
  }

  private writeRun(): void {
    const blocks = Array.from(inBlocks(this.pending.sort()), (lines) => this.file.append(lines));
    this.runs.push({ blocks: blocks.reverse(), lines: [] });
    this.pending = [];
  }

  /** No unread line comes before the end of a block in hand, so all up to the earliest such end may go. */
  private *merged(): Generator<string> {
    while ((this.runs = this.runs.filter((run) => this.refill(run))).length > 0) {
      const bound = this.runs.map(({ lines }) => lines.at(-1) ?? '').reduce((a, b) => (a < b ? a : b));
      const ready: string[] = [];
      for (const { lines } of this.runs) {
        const beyond = lines.findIndex((line) => line > bound);
        ready.push(...lines.splice(0, beyond < 0 ? lines.length : beyond));
      }
      yield* ready.sort();
    }
  }

  /** False once the run is used up. */
  private refill(run: Run): boolean {
    const next = run.lines.length === 0 && run.blocks.pop();
    if (next) run.lines = this.file.read(next);
    return run.lines.length > 0;
  }

  private lastBlockBefore(text: string): number {
    let [low, high] = [0, this.blocks.length];
    while (high - low > 1) {
      const middle = (low + high) >>> 1;
      if ((this.blocks[middle]?.first ?? text) < text) low = middle;
      else high = middle;
    }
    return low;
  }
}

function* inBlocks(lines: Iterable<string>): Generator<string[]> {
  let block: string[] = [];
  for (const line of lines) {
    if (block.push(line) < LINES_PER_BLOCK) continue;
    yield block;
    block = [];
  }
  if (block.length > 0) yield block;
}
