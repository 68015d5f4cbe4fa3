/** Cuts presentation format into entries and words (RFC 1035 §5.1), a line at a time. */

import { TextError, quote } from '../errors.ts';

/** The longest record in text, an NSEC that lists every type, has about 650,000 characters. */
export const MAX_ENTRY_CHARACTERS = 1 << 20;

const TOKEN = /(\s+|;.*)|([()])|"((?:[^"\\]|\\.)*)"|((?:[^\s;()"\\]|\\.)+)|./gs;
const INVISIBLE = /[\p{Cc}\p{Cf}]/u;

export interface Word {
  /** Without its quotes, and with its escapes. */
  readonly text: string;
  readonly quoted: boolean;
  /** No white space parts it from the word before, as with the value in `alpn="h2"`. */
  readonly attached: boolean;
  readonly line: number;
}

/** One record or directive. */
export interface Entry {
  readonly words: Word[];
  /** It starts with white space, and so has no owner of its own. */
  readonly indented: boolean;
}

export class Lexer {
  /** The line that an error is about. */
  line = 0;
  private entry: Entry = { words: [], indented: false };
  private firstLine = 0;
  private characters = 0;
  private depth = 0;

  /** Takes the next line, and returns the entry that it completes. */
  push(line: string): Entry | undefined {
    // Files that were joined have byte-order marks in the middle.
    const text = line.replace(/^\ufeff+/, '');
    this.line++;
    if (this.depth === 0) {
      this.entry = { words: [], indented: /^\s/.test(text) };
      this.firstLine = this.line;
      this.characters = 0;
    }
    this.characters += text.length;
    if (this.characters > MAX_ENTRY_CHARACTERS) {
      this.end();
      throw new TextError(`line is longer than ${MAX_ENTRY_CHARACTERS} characters`);
    }
    this.scan(text);
    return this.depth === 0 && this.entry.words.length > 0 ? this.entry : undefined;
  }

  end(): void {
    if (this.depth === 0) return;
    this.line = this.firstLine;
    throw new TextError('"(" is never closed');
  }

  private scan(line: string): void {
    let attached = false;
    for (const [token, blank, parenthesis, quoted, bare] of line.matchAll(TOKEN)) {
      const text = quoted ?? bare;
      if (text !== undefined) {
        checkCharacters(text, quoted !== undefined);
        this.entry.words.push({ text, quoted: quoted !== undefined, attached, line: this.line });
      } else if (parenthesis !== undefined) {
        this.depth += parenthesis === '(' ? 1 : -1;
        if (this.depth < 0) throw new TextError('")" has no "(" before it');
      } else if (blank === undefined) {
        throw new TextError(token === '"' ? 'quote is not closed on its line' : 'line ends with a backslash');
      }
      attached = text !== undefined;
    }
  }
}

/** The words of text that stands alone, such as the RDATA of one record. */
export function splitWords(text: string): Word[] {
  const lexer = new Lexer();
  const words = splitLines(text).flatMap((line) => lexer.push(line)?.words ?? []);
  lexer.end();
  return words;
}

export function splitLines(text: string): string[] {
  return text.split(/\r\n?|\n/);
}

/** Refuses what would otherwise become, unnoticed, octets that the writer never meant. */
function checkCharacters(text: string, quoted: boolean): void {
  if (text.includes('\ufffd'))
    throw new TextError(`${quote(text)} is not UTF-8; save the file as UTF-8, or write octets as \\DDD`);
  if (quoted) return;
  if (INVISIBLE.test(text)) throw new TextError(`${quote(text)} holds an invisible character`);
  if (/^[“”„]/.test(text)) throw new TextError(`${quote(text)} starts with a typographic quote; use "`);
}
