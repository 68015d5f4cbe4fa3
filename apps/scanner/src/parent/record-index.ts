/** The records that make delegations, sorted on disk by the text of their owners. */

import { A, AAAA, NS, RRClass, RRType, formatRdata, type ResourceRecord } from '@zonecut/wire';
import { formatDs } from './delegation.ts';
import { SortedLines } from './sorted-lines.ts';

/** Sorts before any character of a name in presentation format, so a line sorts as its owner does. */
const SEPARATOR = '\t';

const TEXT_OF = new Map<number, (rdata: Uint8Array) => string>([
  [RRType.NS, (rdata) => NS.decode(rdata).host.canonical().toString()],
  [RRType.DS, formatDs],
  [RRType.A, (rdata) => A.decode(rdata).address],
  [RRType.AAAA, (rdata) => AAAA.decode(rdata).address],
  [RRType.DNAME, (rdata) => formatRdata(RRType.DNAME, rdata)],
]);

export interface IndexedRecord {
  readonly owner: string;
  readonly type: number;
  readonly rdata: string;
  readonly ttl: number;
}

export class RecordIndex {
  private constructor(private readonly lines: SortedLines) {}

  static async create(): Promise<RecordIndex> {
    return new RecordIndex(await SortedLines.create());
  }

  /** Passes over types that have no bearing on a delegation. Throws a `WireError` for malformed RDATA. */
  add({ name, type, class: rrclass, ttl, rdata }: ResourceRecord): void {
    const text = rrclass === RRClass.IN ? TEXT_OF.get(type)?.(rdata) : undefined;
    if (text !== undefined) this.lines.add([name.canonical().toString(), type, text, ttl].join(SEPARATOR));
  }

  /** Comes after the last `add`, and before any reading. */
  sort(signal?: AbortSignal): Promise<void> {
    return this.lines.sort(signal);
  }

  at(owner: string): IndexedRecord[] {
    return Array.from(this.lines.startingWith(owner + SEPARATOR), recordOf);
  }

  /** Each owner with its records. */
  *nodes(): Generator<[string, IndexedRecord[]]> {
    let node: [string, IndexedRecord[]] | undefined;
    for (const line of this.lines.startingWith('')) {
      const record = recordOf(line);
      if (node?.[0] !== record.owner) {
        if (node) yield node;
        node = [record.owner, []];
      }
      node[1].push(record);
    }
    if (node) yield node;
  }

  close(): Promise<void> {
    return this.lines.close();
  }
}

function recordOf(line: string): IndexedRecord {
  const [owner = '', type, rdata = '', ttl] = line.split(SEPARATOR);
  return { owner, type: Number(type), rdata, ttl: Number(ttl) };
}
