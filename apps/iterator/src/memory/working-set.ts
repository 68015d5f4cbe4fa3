/**
 * What an iterator keeps for itself: the way to recently used zones, and their imported keys. It is enough
 * to resolve without any cache, at one upstream query for each answer.
 */

import type { RRset } from '@zonecut/contracts';
import { coversKey, detachedMark, Ledger, type Flush, type Lineage, type Mark } from '@zonecut/revalidation';
import type { Name } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import { copyOf, type Delegation, type ZoneTrust } from '../delegation.ts';

/** Each holds about five thousand zones or more. Keys are the largest, and the most costly to import again. */
const TABLE_MEBIBYTES = { delegations: 24, trust: 32, addresses: 8, uncut: 8 };

/** More than the tables have zones, so that an item's marks outlast it. */
const MAX_MARKS = 20_000;

/** Rough heap costs. An imported key lives in OpenSSL, and is the largest. */
const OBJECT_BYTES = 256;
const KEY_BYTES = 2048;

interface Expiring {
  readonly lineage: Lineage;
  readonly expiresAt: number;
}

export interface ServerAddresses extends Expiring {
  readonly addresses: readonly string[];
}

class Table<T extends Expiring> {
  private constructor(
    private readonly items: LRUCache<string, T>,
    private readonly ledger: Ledger,
    private readonly suffix: string,
  ) {}

  static create<T extends Expiring>(
    ledger: Ledger,
    mebibytes: number,
    sizeOf: (item: T) => number,
  ): Table<T> {
    const sizeCalculation = (item: T, key: string): number =>
      2 * OBJECT_BYTES * (1 + item.lineage.length) + key.length + sizeOf(item);
    return new Table(new LRUCache({ maxSize: mebibytes * 1024 ** 2, sizeCalculation }), ledger, '');
  }

  /** Has keys of its own, within the same bound. */
  partition(name: string): Table<T> {
    return new Table(this.items, this.ledger, ` ${name}`);
  }

  get(key: string, liveAt: number): T | undefined {
    const item = this.items.get(key + this.suffix);
    return item && Math.min(item.expiresAt, this.ledger.deadlineOf(item.lineage)) >= liveAt
      ? item
      : undefined;
  }

  closest(name: Name, liveAt: number): T | undefined {
    for (const ancestor of name.lineage()) {
      const item = this.get(ancestor.key, liveAt);
      if (item) return item;
    }
    return undefined;
  }

  set(key: string, item: T): void {
    this.items.set(key + this.suffix, item);
  }

  /** In every partition. */
  flush(flush: Flush): void {
    for (const key of [...this.items.keys()]) if (coversKey(flush, key)) this.items.delete(key);
  }
}

function createLedger(): Ledger {
  const marks = new LRUCache<string, Mark>({ max: MAX_MARKS });
  return new Ledger({
    get: (zone) => marks.get(zone),
    set: (zone, mark) => marks.set(zone, detachedMark(mark)),
  });
}

export class WorkingSet {
  constructor(
    readonly ledger = createLedger(),
    readonly delegations = Table.create(ledger, TABLE_MEBIBYTES.delegations, sizeOfDelegation),
    readonly trust = Table.create(ledger, TABLE_MEBIBYTES.trust, sizeOfTrust),
    /** By question. */
    readonly addresses = Table.create<ServerAddresses>(ledger, TABLE_MEBIBYTES.addresses, () => OBJECT_BYTES),
    /** Names that a minimised query has shown to be inside their zone. */
    readonly uncut = Table.create<Expiring>(ledger, TABLE_MEBIBYTES.uncut, () => 0),
  ) {}

  flush(flush: Flush): void {
    for (const table of [this.delegations, this.trust, this.addresses, this.uncut]) table.flush(flush);
  }

  partition(name: string): WorkingSet {
    const { delegations, trust, addresses, uncut } = this;
    return new WorkingSet(
      this.ledger,
      delegations.partition(name),
      trust.partition(name),
      addresses.partition(name),
      uncut.partition(name),
    );
  }
}

export function detached(delegation: Delegation): Delegation {
  const { evidence, deleg, lineage } = delegation;
  return {
    ...delegation,
    evidence: evidence.map(copyOf),
    deleg: deleg && copyOf(deleg),
    lineage: lineage.map(detachedMark),
  };
}

function sizeOfDelegation({ servers, childServers = [], evidence, deleg }: Delegation): number {
  const sizes = [...servers, ...childServers].map(
    ({ name, addresses }) => OBJECT_BYTES + name.wire.length + 48 * addresses.length,
  );
  return sum(sizes) + sum([...evidence, deleg].map(sizeOfRRset));
}

function sizeOfTrust(trust: ZoneTrust): number {
  if (trust.kind !== 'secure') return 0;
  return KEY_BYTES * trust.keys.length + sizeOfRRset(trust.keySet) + sizeOfRRset(trust.ds);
}

function sizeOfRRset(rrset: RRset | undefined): number {
  const blobs = rrset ? [...rrset.rdatas, ...rrset.signatures] : [];
  return sum(blobs.map(({ length }) => 2 * OBJECT_BYTES + length));
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, each) => total + each, 0);
}
