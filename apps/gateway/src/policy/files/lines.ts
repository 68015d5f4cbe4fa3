/** Reads a text file in small pieces, so that neither memory nor any one pause grows with it. */

import { open, stat } from 'node:fs/promises';
import { getSystemErrorMap } from 'node:util';
import { TextError, decodeLines, locate, printable } from '@zonecut/wire';

/** About 500 lines, which take a millisecond or two. Queries are answered between pieces. */
const PIECE_OCTETS = 16 * 1024;

/** The limit of an entry in a zone file. */
export const MAX_LINE_CHARACTERS = 1 << 20;

const ARCHIVE_STARTS = ['\x1f\x8b', 'PK\x03\x04'];

/** Its methods throw a `TextError` for a mistake. */
export interface LineReader {
  push(line: string): void;
  end?(): void;
}

/** A mistake that came to light some lines after it was made. */
export class EarlierError extends TextError {
  constructor(
    message: string,
    readonly linesBack: number,
  ) {
    super(message);
  }
}

/** Rejects with a `TextError` that starts with `file:line: `, or with `file: ` if it cannot be read. */
export async function readLines(path: string, reader: LineReader, signal?: AbortSignal): Promise<void> {
  let number = 0;
  try {
    for await (const lines of decodeLines(piecesOf(path), MAX_LINE_CHARACTERS)) {
      signal?.throwIfAborted();
      for (const line of lines) {
        number++;
        if (line.length > MAX_LINE_CHARACTERS)
          throw new TextError(`line is longer than ${MAX_LINE_CHARACTERS} characters`);
        // Files that were joined have byte-order marks in the middle.
        reader.push(line.startsWith('\ufeff') ? line.replace(/^\ufeff+/, '') : line);
      }
    }
    reader.end?.();
  } catch (error) {
    const reason = systemReason(error);
    if (reason) throw new TextError(`${printable(path)}: ${reason}`);
    if (error instanceof EarlierError) number -= error.linesBack;
    throw locate(error, printable(path) + (number > 0 ? `:${number}` : ''), TextError);
  }
}

/** The system's words for one of its errors. */
export function systemReason(error: unknown): string | undefined {
  return getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
}

/** Each piece is overwritten by the next. */
async function* piecesOf(path: string): AsyncGenerator<Uint8Array> {
  // Opening a pipe could wait for ever, and it could not be read again.
  if (!(await stat(path)).isFile()) throw new TextError('not a regular file');
  const file = await open(path);
  try {
    const buffer = Buffer.allocUnsafe(PIECE_OCTETS);
    const read = async (): Promise<Buffer> => buffer.subarray(0, (await file.read(buffer)).bytesRead);
    let piece = await read();
    if (ARCHIVE_STARTS.some((start) => piece.toString('latin1', 0, start.length) === start))
      throw new TextError('the file is compressed; unpack it');
    for (; piece.length > 0; piece = await read()) yield piece;
  } finally {
    await file.close();
  }
}
