import { TextError } from '../errors.ts';
import type { ResourceRecord } from '../message.ts';
import { splitLines } from '../text/lexer.ts';
import { type ZoneOptions, ZoneParser } from './parser.ts';

export interface ZoneTextOptions extends ZoneOptions {
  /** What errors call the text. */
  readonly file?: string;
}

export const UNNAMED_TEXT = 'text';

/** Throws a `TextError` that starts with `file:line: `. Never opens a file, so the text may come from anyone. */
export function parseZone(text: string, options: ZoneTextOptions = {}): ResourceRecord[] {
  const parser = ZoneParser.start(options.file ?? UNNAMED_TEXT, options);
  const records = splitLines(text).flatMap((line) => [...recordsOfLine(parser, line)]);
  parser.end();
  return records;
}

export function* recordsOfLine(parser: ZoneParser, line: string): Generator<ResourceRecord> {
  for (const item of parser.push(line)) {
    if ('path' in item) throw new TextError(`${item.place}: $INCLUDE is only allowed in a zone file on disk`);
    yield item;
  }
}
