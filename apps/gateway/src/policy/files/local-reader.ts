/** Local records and hosts files, which all go into one table. */

import { Name, RRType, TextError, parseAddress, quote, reverseName } from '@zonecut/wire';
import { Scope, type TableRecord } from '../table/name-table.ts';
import type { TableBuilder } from '../table/table-builder.ts';
import { parseHostName, splitHostLine } from './host-lines.ts';
import type { LineReader } from './lines.ts';
import { ZoneLines } from './zone-lines.ts';

const NO_RECORD: TableRecord = { type: 0, ttl: 0, rdata: new Uint8Array() };

/** Remembering an ancestor only saves marking it again. */
const MAX_MARKED = 4096;

/** Give it all records before any hosts. */
export class LocalReader {
  /** The owners of records, each with its alias target if it has one. Hosts, which may be many, are not kept. */
  private readonly targets = new Map<string, string | undefined>();
  private readonly marked = new Set<string>();

  constructor(
    private readonly table: TableBuilder,
    private readonly ttl: number,
  ) {}

  records(): LineReader {
    return new ZoneLines(this.ttl, ({ name, ...record }) => {
      if (record.type === RRType.DNAME) throw new TextError('DNAME is not followed; use a wildcard CNAME');
      const target = record.type === RRType.CNAME ? Name.fromWire(record.rdata).key : undefined;
      this.checkAlias(name, target);
      this.targets.set(name.key, target);
      this.add(name, record, true);
    });
  }

  hosts(): LineReader {
    return {
      push: (line) => {
        const split = splitHostLine(line);
        if (!split) return;
        const rdata = parseAddress(split.address ?? '');
        if (!rdata) throw new TextError(`${quote(split.words[0] ?? '')} is not an IP address`);
        const record = { type: rdata.length === 4 ? RRType.A : RRType.AAAA, ttl: this.ttl, rdata };
        for (const [index, name] of split.words.map(parseHostName).entries()) {
          this.checkAlias(name, undefined);
          this.add(name, record, index === 0);
        }
      },
    };
  }

  /** RFC 2181 §10.1. */
  private checkAlias(name: Name, target: string | undefined): void {
    if (this.targets.has(name.key) && this.targets.get(name.key) !== target)
      throw new TextError(`${name.toString()} has a CNAME, and so can have no other record`);
  }

  private add(name: Name, record: TableRecord, isCanonical: boolean): void {
    this.table.addOwner(name, record);
    this.markAncestors(name);
    const { type, ttl, rdata } = record;
    const isHost = (type === RRType.A || type === RRType.AAAA) && rdata.some(Boolean) && !name.isWildcard;
    if (!isHost || !isCanonical) return;
    const reverse = reverseName(rdata);
    this.table.add(reverse, Scope.FALLBACK, { type: RRType.PTR, ttl, rdata: name.toBytes() });
    this.markAncestors(reverse);
  }

  /** In a local zone, a name that has only descendants exists (RFC 8020 §2). */
  private markAncestors(name: Name): void {
    for (const ancestor of name.parent().lineage()) {
      if (this.marked.has(ancestor.key)) return;
      if (this.marked.size === MAX_MARKED) this.marked.clear();
      this.table.add(ancestor, Scope.ANCESTOR, NO_RECORD);
      this.marked.add(ancestor.key);
    }
  }
}
