/** Reads back a message as dig, kdig or drill printed it. All but the records is in comments. */

import { EdnsFlag, Flag, RRClass, parseOpcode, parseRcode } from '../codes.ts';
import type { EdnsOption } from '../edns.ts';
import { TextError, locate, quote } from '../errors.ts';
import {
  HEADER_OCTETS,
  MAX_MESSAGE_OCTETS,
  type Message,
  type Question,
  type ResourceRecord,
  createMessage,
} from '../message.ts';
import { Name } from '../name.ts';
import { splitLines, splitWords } from '../text/lexer.ts';
import { parseUnsigned } from '../text/numbers.ts';
import { parseRecordHead } from '../text/record.ts';
import { WordReader } from '../text/word-reader.ts';
import { ZoneParser } from '../zone/parser.ts';
import { UNNAMED_TEXT, type ZoneTextOptions, recordsOfLine } from '../zone/text.ts';
import { parseOption } from './options.ts';

/** No record is shorter than 11 octets, so no more could be encoded. */
const MAX_RECORDS = Math.floor((MAX_MESSAGE_OCTETS - HEADER_OCTETS) / 11);

/** Ample to fill one message, and little work for text that may come from anyone. */
const MAX_GENERATED_CHARACTERS = 1 << 18;

const HEADER = /^opcode: (\w+)[,;] (?:status|rcode): ([\w?]+)[,;] id: (\d+)$/i;
const FLAGS = /^flags:([a-z ]*);( MBZ: 0x4;)?/i;
const TITLE = /^(\w+) (?:PSEUDO)?SECTION:$/i;
const EDNS = /^(?:EDNS: )?version:? (\d+)[,;] flags:([a-z ]*);(?: MBZ: (0x[\da-f]+),)? udp(?: size)?: (\d+)/i;

/**
 * Records under no section title, and so the whole of a zone file, go to the answer section. The counts in the
 * header are ignored, since dig can be told to leave sections out. Throws a `TextError`, and opens no file.
 */
export function parseMessage(text: string, options: ZoneTextOptions = {}): Message {
  const file = options.file ?? UNNAMED_TEXT;
  const parser = ZoneParser.start(file, options, MAX_GENERATED_CHARACTERS);
  const draft = new Draft();
  splitLines(text).forEach((line, index) => {
    const place = `${file}:${index + 1}`;
    try {
      draft.readComment(line);
    } catch (error) {
      throw locate(error, place, TextError);
    }
    for (const record of recordsOfLine(parser, line)) draft.addRecord(record, place);
  });
  parser.end();
  return draft.finish(file);
}

class Draft {
  private header?: Pick<Message, 'id' | 'opcode' | 'rcode'>;
  private flags = 0;
  private edns: Message['edns'];
  private readonly options: EdnsOption[] = [];
  private optionOctets = 0;
  private readonly questions: Question[] = [];
  private readonly answer: ResourceRecord[] = [];
  private readonly authority: ResourceRecord[] = [];
  private readonly additional: ResourceRecord[] = [];
  private section = this.answer;
  /** What the comments hold, from a section's title to the next line that is not a comment. */
  private listing?: 'questions' | 'options';

  readComment(line: string): void {
    const comment = /^\s*;+\s*(.*)$/s.exec(line)?.[1]?.trimEnd();
    if (!comment) {
      this.listing = undefined;
      return;
    }
    const [title, flags, edns] = [TITLE.exec(comment), FLAGS.exec(comment), EDNS.exec(comment)];
    if (comment.startsWith('->>HEADER<<-')) this.readHeader(comment.replace(/^\S+\s*/, ''));
    else if (title) this.openSection(title[1] ?? '');
    else if (edns) this.readEdns(edns);
    else if (flags && this.header) this.flags = parseFlags(flags[1], Flag) | (flags[2] ? Flag.Z : 0);
    else if (this.listing === 'questions') this.questions.push(parseQuestion(comment));
    else if (this.listing === 'options') this.readOption(comment);
  }

  addRecord(record: ResourceRecord, place: string): void {
    if (this.recordCount === MAX_RECORDS)
      throw new TextError(`${place}: more records than a message of ${MAX_MESSAGE_OCTETS} octets can hold`);
    this.section.push(record);
  }

  finish(file: string): Message {
    const { header, flags, edns, questions, answer, authority, additional } = this;
    if (!header && questions.length + this.recordCount === 0)
      throw new TextError(`${file}: holds no header, question or record`);
    return createMessage({ ...header, flags, edns, questions, answer, authority, additional });
  }

  private get recordCount(): number {
    return this.answer.length + this.authority.length + this.additional.length;
  }

  private readHeader(text: string): void {
    if (this.header) throw new TextError('a second message starts here; give one at a time');
    const [, opcode, rcode = '', id = ''] = HEADER.exec(text) ?? [];
    if (!opcode) throw new TextError(`${quote(text)} is not a header as dig prints it`);
    this.header = { opcode: parseOpcode(opcode), rcode: parseRcode(rcode), id: parseUnsigned(id, 0xffff) };
  }

  private readEdns([, version = '', flags, unnamed = '0', udpSize = '']: RegExpExecArray): void {
    this.edns = {
      udpSize: parseUnsigned(udpSize, 0xffff),
      version: parseUnsigned(version, 0xff),
      flags: parseFlags(flags, EdnsFlag) | parseUnsigned(String(Number(unnamed)), 0xffff),
      options: this.options,
    };
  }

  private readOption(text: string): void {
    if (!this.edns) throw new TextError(`${quote(text)} is not an EDNS line as dig prints it`);
    const option = parseOption(text);
    // A few characters of text can ask for 64 KiB of padding.
    this.optionOctets += 4 + option.data.length;
    if (this.optionOctets > MAX_MESSAGE_OCTETS)
      throw new TextError('more EDNS options than a message can hold');
    this.options.push(option);
  }

  private openSection(title: string): void {
    this.listing = undefined;
    if (/^(?:QUESTION|ZONE)$/i.test(title)) this.listing = 'questions';
    else if (/^(?:OPT|EDNS)$/i.test(title)) this.listing = 'options';
    else if (/^(?:ANSWER|PREREQUISITE)$/i.test(title)) this.section = this.answer;
    else if (/^(?:AUTHORITY|UPDATE)$/i.test(title)) this.section = this.authority;
    else if (/^(?:ADDITIONAL|TSIG|SIG0)$/i.test(title)) this.section = this.additional;
  }
}

function parseFlags(names: string | undefined, bits: Readonly<Record<string, number>>): number {
  let flags = 0;
  for (const name of names?.match(/\w+/g) ?? []) {
    const bit = bits[name.toUpperCase()];
    if (bit === undefined) throw new TextError(`${quote(name)} is not a known flag`);
    flags |= bit;
  }
  return flags;
}

function parseQuestion(text: string): Question {
  const words = new WordReader(splitWords(text), Name.ROOT);
  const name = words.name();
  const head = parseRecordHead(words);
  words.expectEnd('question');
  return { name, type: head.type, class: head.class ?? RRClass.IN };
}
