/** Finds the input of `zonecut decode`: in its arguments, in a file that they name, or on standard input. */

import { createReadStream, existsSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { getSystemErrorMap } from 'node:util';
import { CommandError } from '../failure.ts';

/** The most text that the codec takes, even in UTF-16. An endless pipe stops here. */
const MAX_INPUT_BYTES = 2 << 20;

export interface Input {
  readonly bytes: Buffer;
  /** What errors call it. */
  readonly source: string;
}

export async function readInput(words: readonly string[]): Promise<Input> {
  const text = words.join(' ');
  if (words.length === 0 && process.stdin.isTTY)
    throw new CommandError('give a message as an argument, in a file or on standard input');
  if (words.length === 0 || text === '-') return readStream(process.stdin, 'stdin');
  if (words.length === 1 && existsSync(text)) return readStream(createReadStream(text), text);
  // No form of a message is one word with a dot in it, but for JSON and a DoH URL.
  if (text.includes('.') && !/[\s{]|[?&]dns=/.test(text)) throw new CommandError(`${text}: no such file`);
  return { bytes: Buffer.from(text), source: 'argument' };
}

async function readStream(stream: Readable, source: string): Promise<Input> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > MAX_INPUT_BYTES) break;
    }
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw new CommandError(`${source}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  }
  if (length > MAX_INPUT_BYTES)
    throw new CommandError(`${source}: longer than ${MAX_INPUT_BYTES >> 20} MiB, and so not one DNS message`);
  return { bytes: Buffer.concat(chunks), source };
}
