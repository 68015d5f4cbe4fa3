import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { dirname, isAbsolute, join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { TextError, printable } from '../errors.ts';
import type { ResourceRecord } from '../message.ts';
import { decodeLines } from '../text/decode-text.ts';
import { MAX_ENTRY_CHARACTERS } from '../text/lexer.ts';
import { type Include, type ZoneOptions, ZoneParser } from './parser.ts';

/** For a file that is read whole, whose records take many times its size in memory. */
const MAX_FILE_OCTETS = 256 << 20;

/** A few hundred records, after which the event loop gets a turn. */
const CHUNK_OCTETS = 32 << 10;

/** Deeper than people nest files, so going further means a loop. */
const MAX_INCLUDE_DEPTH = 10;

/** Depth alone would let a few files that each include the next many times keep us reading for ever. */
const MAX_INCLUDES = 4096;

export interface ZoneFileOptions extends ZoneOptions {
  /** Called before each file is read, the included ones too. */
  readonly onFile?: (path: string) => void;
  /** Called with each record and the `file:line` where it ends. */
  readonly onRecord?: (record: ResourceRecord, place: string) => void;
}

/**
 * Throws a `TextError` that starts with `file:line: `, or with `file: ` if the file cannot be read.
 * A $INCLUDE is relative to the file that holds it.
 */
export async function readZoneFile(path: string, options: ZoneFileOptions = {}): Promise<ResourceRecord[]> {
  const records: ResourceRecord[] = [];
  for await (const record of zoneFileRecords(path, options, MAX_FILE_OCTETS)) records.push(record);
  return records;
}

/** Like `readZoneFile`, for a file of any size: it holds only a chunk at a time. */
export function streamZoneFile(path: string, options: ZoneFileOptions = {}): AsyncGenerator<ResourceRecord> {
  return zoneFileRecords(path, options, Infinity);
}

function zoneFileRecords(
  path: string,
  options: ZoneFileOptions,
  maxOctets: number,
): AsyncGenerator<ResourceRecord> {
  let includes = 0;

  async function* read(
    file: string,
    parser: ZoneParser,
    place: string,
    depth: number,
  ): AsyncGenerator<ResourceRecord> {
    options.onFile?.(file);
    for await (const lines of decodeLines(readChunks(file, place, maxOctets), MAX_ENTRY_CHARACTERS)) {
      for (const item of itemsOf(parser, lines)) {
        if (!('path' in item)) {
          options.onRecord?.(item, parser.place());
          yield item;
          continue;
        }
        if (depth === MAX_INCLUDE_DEPTH)
          throw new TextError(
            `${item.place}: $INCLUDE is nested more than ${MAX_INCLUDE_DEPTH} deep; is there a loop?`,
          );
        if (++includes > MAX_INCLUDES)
          throw new TextError(`${item.place}: the zone includes more than ${MAX_INCLUDES} files`);
        const included = isAbsolute(item.path) ? item.path : join(dirname(file), item.path);
        const shown = printable(included);
        yield* read(included, item.open(shown), `${item.place}: ${shown}`, depth + 1);
      }
    }
    parser.end();
  }

  return read(path, ZoneParser.start(path, options), path, 0);
}

function* itemsOf(parser: ZoneParser, lines: readonly string[]): Generator<ResourceRecord | Include> {
  for (const line of lines) yield* parser.push(line);
}

async function* readChunks(path: string, place: string, maxOctets: number): AsyncGenerator<Uint8Array> {
  const refuse = (error: unknown): never => {
    const { errno = 0 } = error as NodeJS.ErrnoException;
    throw new TextError(`${place}: ${getSystemErrorMap().get(errno)?.[1] ?? 'cannot be read'}`);
  };
  const status = await stat(path).catch(refuse);
  if (!status.isFile()) throw new TextError(`${place}: not a regular file`);
  if (status.size > maxOctets) throw new TextError(`${place}: larger than ${maxOctets >> 20} MiB`);
  try {
    yield* createReadStream(path, { highWaterMark: CHUNK_OCTETS });
  } catch (error) {
    refuse(error);
  }
}
