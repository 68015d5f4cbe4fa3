/** Records and questions as lines of text (RFC 1035 §5.1). */

import { RRType, className, parseClass, parseType, typeName } from '../codes.ts';
import { TextError } from '../errors.ts';
import type { Question, ResourceRecord } from '../message.ts';
import { formatRdata } from '../rdata/registry.ts';
import { parseSeconds } from './numbers.ts';
import type { WordReader } from './word-reader.ts';

const TAB_WIDTH = 8;

/** Where dig puts each part of a record. */
const Column = { TTL: 24, CLASS: 32, TYPE: 40, RDATA: 48 } as const;

const CLASS_WORD = /^(?:IN|CH|CHAOS|HS|HESIOD|NONE|ANY|CLASS\d+)$/i;

/** One line of printable ASCII and tabs, laid out as dig does. Never throws. */
export function formatRecord(record: ResourceRecord): string {
  return align(record.name.toString(), [
    [Column.TTL, String(record.ttl)],
    [Column.CLASS, className(record.class)],
    [Column.TYPE, typeName(record.type)],
    [Column.RDATA, formatRdata(record.type, record.rdata)],
  ]);
}

export function formatQuestion(question: Question): string {
  return align(question.name.toString(), [
    [Column.CLASS, className(question.class)],
    [Column.TYPE, typeName(question.type)],
  ]);
}

/** What stands between the owner and the RDATA. */
export interface RecordHead {
  readonly ttl: number | undefined;
  readonly class: number | undefined;
  readonly type: number;
}

/** TTL and class come in either order, and either may be left out. */
export function parseRecordHead(words: WordReader): RecordHead {
  let ttl: number | undefined;
  let rrclass: number | undefined;
  while (words.remaining > 0) {
    const text = words.next();
    if (ttl === undefined && /^-?\d/.test(text)) ttl = parseSeconds(text);
    else if (rrclass === undefined && CLASS_WORD.test(text)) rrclass = parseClass(text);
    else return { ttl, class: rrclass, type: formOf(parseType(text), words) };
  }
  throw new TextError('the record has no type');
}

/** Two documents call their type DELEG. Only that of draft-dnsop-deleg-00 begins with a number. */
function formOf(type: number, rdata: WordReader): number {
  return type === RRType.DELEG && /^\d+$/.test(rdata.peek()?.text ?? '') ? RRType.DELEG_SVCB : type;
}

function align(first: string, cells: readonly (readonly [column: number, text: string])[]): string {
  let line = first;
  let width = first.length;
  for (const [column, text] of cells) {
    const tabs = column / TAB_WIDTH - Math.floor(width / TAB_WIDTH);
    line += (tabs > 0 ? '\t'.repeat(tabs) : ' ') + text;
    width = (tabs > 0 ? column : width + 1) + text.length;
  }
  return line;
}
