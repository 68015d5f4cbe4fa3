/** Master files (RFC 1035 §5, RFC 2308 §4), fed a line at a time and giving a record at a time. */

import { RRClass, RRType } from '../codes.ts';
import { TextError, attempt, locate, quote } from '../errors.ts';
import type { ResourceRecord } from '../message.ts';
import type { Name } from '../name.ts';
import { parseRdataWords } from '../rdata/registry.ts';
import { SOA } from '../rdata/types/index.ts';
import { type Entry, Lexer, splitWords } from '../text/lexer.ts';
import { parseSeconds } from '../text/numbers.ts';
import { type RecordHead, parseRecordHead } from '../text/record.ts';
import { WordReader } from '../text/word-reader.ts';
import { fillTemplate, parseRange } from './generate.ts';

/** Half a million typical records. Without a total, a small file of many $GENERATE lines could fill memory. */
const MAX_GENERATED_CHARACTERS = 16 << 20;

export interface ZoneOptions {
  /** Completes relative names until a $ORIGIN does. Without either, a relative name is an error. */
  readonly origin?: Name;
  /** For records that have no TTL and none to inherit. */
  readonly defaultTtl?: number;
}

/** A $INCLUDE, for the caller to follow or refuse: the parser itself opens no file. */
export interface Include {
  readonly path: string;
  /** The `file:line` of the directive. */
  readonly place: string;
  /** The parser to feed the included lines to. */
  open(file: string): ZoneParser;
}

/** What carries into an included file and out again, as in BIND. The origin and the owner do not. */
interface ZoneState {
  readonly defaultTtl: number | undefined;
  directiveTtl?: number;
  lastTtl?: number;
  lastClass: number;
  readonly maxGenerated: number;
  generatedCharacters: number;
}

/** Every failure is a `TextError` that starts with `file:line: `. */
export class ZoneParser {
  private readonly lexer = new Lexer();

  private constructor(
    private readonly file: string,
    private readonly zone: ZoneState,
    private origin: Name | undefined,
    private owner: Name | undefined,
  ) {}

  static start(
    file: string,
    { origin, defaultTtl }: ZoneOptions,
    maxGenerated = MAX_GENERATED_CHARACTERS,
  ): ZoneParser {
    const zone = { defaultTtl, lastClass: RRClass.IN, maxGenerated, generatedCharacters: 0 };
    return new ZoneParser(file, zone, origin, undefined);
  }

  /** Takes the next line, and gives what it completes. */
  *push(line: string): Generator<ResourceRecord | Include> {
    let words: WordReader | undefined;
    try {
      const entry = this.lexer.push(line);
      if (!entry) return;
      words = new WordReader(entry.words, this.origin);
      if (isDirective(entry)) yield* this.directive(words);
      else yield this.record(words, entry.indented);
    } catch (error) {
      throw locate(error, this.place(words?.line), TextError);
    }
  }

  end(): void {
    try {
      this.lexer.end();
    } catch (error) {
      throw locate(error, this.place(), TextError);
    }
  }

  /** The `file:line` that the parser has reached. */
  place(line = this.lexer.line): string {
    return `${this.file}:${line}`;
  }

  private record(words: WordReader, indented: boolean): ResourceRecord {
    if (!indented) this.owner = words.name();
    if (!this.owner)
      throw new TextError('the first record has no owner, since its line starts with white space');
    return this.complete(this.owner, parseRecordHead(words), words);
  }

  private complete(name: Name, head: RecordHead, words: WordReader): ResourceRecord {
    const { zone } = this;
    // An UPDATE names a whole RRset by leaving the RDATA out (RFC 2136 §2.4, §2.5).
    const namesRRset = words.remaining === 0 && (head.class === RRClass.ANY || head.class === RRClass.NONE);
    const rdata = namesRRset ? Buffer.alloc(0) : parseRdataWords(head.type, words);
    zone.lastClass = head.class ?? zone.lastClass;
    zone.lastTtl = head.ttl ?? zone.lastTtl;
    let ttl = head.ttl ?? zone.directiveTtl ?? zone.lastTtl ?? zone.defaultTtl;
    // Zones from before RFC 2308 take their default from the SOA.
    if (head.type === RRType.SOA) ttl ??= zone.directiveTtl = attempt(() => SOA.decode(rdata).minimum);
    if (ttl === undefined) throw new TextError('the record has no TTL; give it one, or put $TTL before it');
    return { name, type: head.type, class: zone.lastClass, ttl, rdata };
  }

  private *directive(words: WordReader): Generator<ResourceRecord | Include> {
    const directive = words.next();
    switch (directive.toUpperCase()) {
      case '$ORIGIN':
        this.origin = words.name();
        break;
      case '$TTL':
        this.zone.directiveTtl = parseSeconds(words.next());
        break;
      case '$INCLUDE':
        yield this.include(words);
        break;
      case '$GENERATE':
        yield* this.generate(words);
        break;
      default:
        throw new TextError(`${quote(directive)} is not $ORIGIN, $TTL, $INCLUDE or $GENERATE`);
    }
    words.expectEnd(directive);
  }

  private include(words: WordReader): Include {
    const path = words.next().replace(/\\([\s"();])/g, '$1');
    const origin = words.remaining > 0 ? words.name() : this.origin;
    return { path, place: this.place(), open: (file) => new ZoneParser(file, this.zone, origin, this.owner) };
  }

  private *generate(words: WordReader): Generator<ResourceRecord> {
    const counters = parseRange(words.next());
    const owner = words.next();
    const head = parseRecordHead(words);
    // BIND takes RDATA of several words in one pair of quotes.
    const rdata = words.remaining === 1 ? words.next().replaceAll('\\"', '"') : words.restAsWritten();
    for (const counter of counters) {
      const text = fillTemplate(`${owner} ${rdata}`, counter);
      this.zone.generatedCharacters += text.length;
      if (this.zone.generatedCharacters > this.zone.maxGenerated)
        throw new TextError(`$GENERATE has made more than ${this.zone.maxGenerated} characters in this zone`);
      const generated = new WordReader(splitWords(text), this.origin);
      yield this.complete(generated.name(), head, generated);
    }
  }
}

function isDirective({ words: [first] }: Entry): boolean {
  return first !== undefined && !first.quoted && first.text.startsWith('$');
}
