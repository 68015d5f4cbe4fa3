import { readFile, stat } from 'node:fs/promises';
import { dirname, isAbsolute, join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { TextError, printable } from '../errors.ts';
import type { ResourceRecord } from '../message.ts';
import { decodeText } from '../text/decode-text.ts';
import { splitLines } from '../text/lexer.ts';
import { type ZoneOptions, ZoneParser } from './parser.ts';

/** A file is held as one string, and V8 allows none much longer than twice this. */
const MAX_FILE_OCTETS = 256 << 20;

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
  for await (const record of zoneFileRecords(path, options)) records.push(record);
  return records;
}

function zoneFileRecords(path: string, options: ZoneFileOptions): AsyncGenerator<ResourceRecord> {
  let includes = 0;

  async function* read(
    file: string,
    parser: ZoneParser,
    place: string,
    depth: number,
  ): AsyncGenerator<ResourceRecord> {
    options.onFile?.(file);
    for (const line of await readLines(file, place)) {
      for (const item of parser.push(line)) {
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

async function readLines(path: string, place: string): Promise<string[]> {
  const refuse = (error: NodeJS.ErrnoException): never => {
    throw new TextError(`${place}: ${getSystemErrorMap().get(error.errno ?? 0)?.[1] ?? 'cannot be read'}`);
  };
  const status = await stat(path).catch(refuse);
  if (!status.isFile()) throw new TextError(`${place}: not a regular file`);
  if (status.size > MAX_FILE_OCTETS)
    throw new TextError(`${place}: larger than ${MAX_FILE_OCTETS >> 20} MiB`);
  return splitLines(decodeText(await readFile(path).catch(refuse)));
}
