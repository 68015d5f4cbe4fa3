/** Zone format, an entry at a time. A list comes from a stranger, so it may not name other files to read. */

import {
  CNAME,
  Name,
  RRClass,
  RRType,
  type ResourceRecord,
  TextError,
  fromOctetString,
  parseUserName,
  parseZone,
} from '@zonecut/wire';
import { EarlierError, type LineReader, MAX_LINE_CHARACTERS } from './lines.ts';

/** Nearly every line of a large policy zone. It is read without the parser, at several times the speed. */
const BLOCKING_LINE = /^((?:\*\.)?[\w-][\w.-]*)\s+(?:(\d{1,9})\s+)?(?:IN\s+)?CNAME\s+\.\s*(?:;.*)?$/i;
const ROOT_RDATA = CNAME.encode({ target: Name.ROOT });

const NOTHING = /^\s*(?:[;#]|$)/;
const NOT_SYNTAX = /\\.|"(?:[^"\\]|\\.)*"|;.*/g;
const BEYOND_ASCII = /[\x80-\uffff]/;

/** Parsed after a directive, it shows the origin and TTL that are then in force. */
const PROBE = '@ TXT probe';

export class ZoneLines implements LineReader {
  origin = Name.ROOT;
  private owner: Name | undefined;
  private entry: string[] = [];
  private characters = 0;
  private depth = 0;

  constructor(
    private ttl: number,
    private readonly take: (record: ResourceRecord) => void,
  ) {}

  push(line: string): void {
    if (this.entry.length === 0 && (NOTHING.test(line) || this.takeBlockingLine(line))) return;
    this.entry.push(line);
    this.characters += line.length + 1;
    const syntax = line.replace(NOT_SYNTAX, '');
    this.depth += syntax.split('(').length - syntax.split(')').length;
    if (this.depth <= 0 || this.characters > MAX_LINE_CHARACTERS) this.end();
  }

  end(): void {
    const { entry } = this;
    const [first] = entry;
    if (first === undefined) return;
    this.entry = [];
    this.depth = this.characters = 0;

    if (/^\$INCLUDE\b/i.test(first)) throw new TextError('$INCLUDE is not followed; list that file as well');
    if (/^\$(?:ORIGIN|TTL)\b/i.test(first)) {
      for (const { name, ttl } of this.parse(entry, PROBE)) [this.origin, this.ttl] = [toALabels(name), ttl];
      return;
    }
    if (this.owner && /^\s/.test(first)) entry[0] = this.owner.toString() + first;
    const isInternational = entry.some((line) => BEYOND_ASCII.test(line));
    for (const record of this.parse(entry)) this.accept(isInternational ? withALabels(record) : record);
  }

  private takeBlockingLine(line: string): boolean {
    const [, owner, ttl = this.ttl] = BLOCKING_LINE.exec(line) ?? [];
    if (owner === undefined) return false;
    const name = Name.parse(owner, this.origin);
    this.accept({ name, type: RRType.CNAME, class: RRClass.IN, ttl: Number(ttl), rdata: ROOT_RDATA });
    return true;
  }

  private accept(record: ResourceRecord): void {
    if (record.class !== RRClass.IN) throw new TextError('only class IN is served');
    this.owner = record.name;
    this.take(record);
  }

  private parse(entry: readonly string[], after = ''): ResourceRecord[] {
    try {
      return parseZone(`${entry.join('\n')}\n${after}`, {
        origin: this.origin,
        defaultTtl: this.ttl,
        file: '',
      });
    } catch (error) {
      if (!(error instanceof TextError)) throw error;
      const [place = '', line = 1] = /^:(\d+): /.exec(error.message) ?? [];
      throw new EarlierError(error.message.slice(place.length), Math.max(0, entry.length - Number(line)));
    }
  }
}

/** A zone file takes an international name for octets, which no client would ask for. */
function withALabels(record: ResourceRecord): ResourceRecord {
  const { name, type, rdata } = record;
  const isName = type === RRType.CNAME || type === RRType.PTR;
  return {
    ...record,
    name: toALabels(name),
    rdata: isName ? toALabels(Name.fromWire(rdata)).toBytes() : rdata,
  };
}

function toALabels(name: Name): Name {
  const convert = (label: string): string[] =>
    BEYOND_ASCII.test(label) ? parseUserName(fromOctetString(label).toString()).labels() : [label];
  return Name.fromLabels(name.labels().flatMap(convert));
}
