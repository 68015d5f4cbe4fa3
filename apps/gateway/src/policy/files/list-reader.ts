/** Blocklists and allow-lists. Whatever the format, a list becomes the records that a policy zone would have. */

import { isIP } from 'node:net';
import { CNAME, Name, RRType, type ResourceRecord, TextError, quote } from '@zonecut/wire';
import { BLOCKED_TTL, PASSTHRU } from '../blocking.ts';
import { Scope, type TableRecord } from '../table/name-table.ts';
import type { TableBuilder } from '../table/table-builder.ts';
import { type HostLine, parseHostName, splitHostLine } from './host-lines.ts';
import type { LineReader } from './lines.ts';
import { ZoneLines } from './zone-lines.ts';

const BLOCK: TableRecord = {
  type: RRType.CNAME,
  ttl: BLOCKED_TTL,
  rdata: CNAME.encode({ target: Name.ROOT }),
};

/** A list that is meant to replace /etc/hosts starts with these. */
const OWN_HOST = /^(?:localhost(?:[46]|[46]?\.localdomain[46]?)?|local|broadcasthost|ip6-[a-z]+)\.?$/i;

/** The second word of a record: a TTL, a class, or a type that a policy zone may start with. */
const RECORD_WORD = /^(?:\d\w*|IN|SOA|NS|CNAME|A|AAAA|TXT)$/i;

/** The last labels of triggers other than the name (draft-vixie-dnsop-dns-rpz §4). */
const OTHER_TRIGGERS = ['rpz-ip', 'rpz-client-ip', 'rpz-nsdname', 'rpz-nsip'];

const NOT_POLICY: readonly number[] = [
  RRType.NS,
  RRType.DNAME,
  RRType.DNSKEY,
  RRType.DS,
  RRType.RRSIG,
  RRType.NSEC,
  RRType.NSEC3,
];

/** Tells the format by the first line that is no comment. */
export class ListReader implements LineReader {
  /** Entries that are about something other than a name, such as an address. */
  skipped = 0;
  private format: 'names' | ZoneLines | undefined;
  private apex: Name | undefined;

  constructor(
    private readonly table: TableBuilder,
    private readonly subdomains?: boolean,
  ) {}

  push(line: string): void {
    if (!(this.format instanceof ZoneLines)) {
      const split = splitHostLine(line);
      if (!split) return;
      this.format ??= startsZone(split) ? new ZoneLines(BLOCKED_TTL, (rule) => this.takeRule(rule)) : 'names';
      if (this.format === 'names') {
        this.takeNames(split);
        return;
      }
    }
    this.format.push(line);
    if (!this.format.origin.isRoot) this.apex ??= this.format.origin;
  }

  end(): void {
    if (this.format instanceof ZoneLines) this.format.end();
  }

  private takeNames({ address, words }: HostLine): void {
    if (words.length === 0) this.skipped++;
    // Prose, such as a download's error page, must not block the top-level domains among its words.
    if (!address && words.length > 1 && !words.every((word) => word.includes('.')))
      throw new TextError(`${quote(words.join(' '))} is not a domain, nor an address and its names`);
    for (const word of words) {
      if (OWN_HOST.test(word) || word === address) continue;
      if (isIP(word)) {
        this.skipped++;
        continue;
      }
      const name = parseHostName(word.startsWith('.') ? `*${word}` : word);
      const isTree = name.isWildcard || (this.subdomains ?? !address);
      this.table.add(name.isWildcard ? name.parent() : name, Scope.NAME | (isTree ? Scope.BELOW : 0), BLOCK);
    }
  }

  private takeRule({ name, type, ttl, rdata }: ResourceRecord): void {
    if (type === RRType.SOA) this.apex = name;
    // A zone with no origin and no SOA has its triggers directly under the root.
    const apex = (this.apex ??= Name.ROOT);
    if (name.equals(apex)) return;
    // A name outside the zone is relative to an origin that only a name server's configuration would give.
    const trigger = name.isBelow(apex) ? (name.replaceSuffix(apex, Name.ROOT) ?? name) : name;
    if (NOT_POLICY.includes(type) || OTHER_TRIGGERS.includes(trigger.suffix(1).firstLabel)) {
      this.skipped++;
      return;
    }
    // An alias to the trigger itself is the older way to write PASSTHRU.
    const passes = type === RRType.CNAME && rdata.length > 1 && Name.fromWire(rdata).equals(trigger);
    const record = { type, ttl, rdata: passes ? PASSTHRU.toBytes() : rdata };
    this.table.addOwner(trigger, record);
    if (this.subdomains && !trigger.isWildcard) this.table.add(trigger, Scope.BELOW, record);
  }
}

function startsZone({ address, words: [first = '', second = ''] }: HostLine): boolean {
  return !address && (first.startsWith('$') || RECORD_WORD.test(second));
}
