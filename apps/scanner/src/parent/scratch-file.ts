import { ConfigError } from '@zonecut/config';
import { randomUUID } from 'node:crypto';
import { readSync, writeFileSync } from 'node:fs';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export interface Block {
  readonly offset: number;
  readonly length: number;
}

/** Blocks of ASCII lines on disk. The file loses its name at once, so not even a killed process leaves it behind. */
export class ScratchFile {
  private size = 0;

  private constructor(private readonly handle: FileHandle) {}

  static async create(): Promise<ScratchFile> {
    const path = join(tmpdir(), `zonecut-parent-${randomUUID()}`);
    const handle = await open(path, 'wx+', 0o600).catch(explain);
    await unlink(path);
    return new ScratchFile(handle);
  }

  append(lines: readonly string[]): Block {
    const text = lines.join('\n');
    try {
      writeFileSync(this.handle.fd, text, 'latin1');
    } catch (error) {
      explain(error);
    }
    const block = { offset: this.size, length: text.length };
    this.size += text.length;
    return block;
  }

  read({ offset, length }: Block): string[] {
    const buffer = Buffer.allocUnsafe(length);
    if (readSync(this.handle.fd, buffer, 0, length, offset) !== length)
      explain(new Error('a file was cut short'));
    return buffer.toString('latin1').split('\n');
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}

function explain(cause: unknown): never {
  const { code, message } = cause as NodeJS.ErrnoException;
  throw new ConfigError(`the parent cannot be sorted in ${tmpdir()}: ${code ?? message}; set TMPDIR`, {
    cause,
  });
}
