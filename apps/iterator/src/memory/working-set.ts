/**
 * What an iterator keeps for itself: the way to recently used zones, and their imported keys. It is enough
 * to resolve without any cache, at one upstream query for each answer.
 */

import type { RRset } from '@zonecut/contracts';
import { coversKey, Ledger, type Flush, type Lineage, type Mark } from '@zonecut/revalidation';
import { RRType, type Name } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import { copyOf, octetsIn, type Delegation, type NameServer, type ZoneTrust } from '../delegation.ts';

/** Each holds about five thousand zones or more. Keys are the largest, and the most costly to import again. */
const TABLE_MEBIBYTES = { delegations: 24, trust: 32, addresses: 4, uncut: 8 };

/** In each table. With a count, an LRU keeps its order in typed arrays, which are quicker. */
const MAX_ITEMS = 16_000;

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
    return new Table(
      new LRUCache({ max: MAX_ITEMS, maxSize: mebibytes * 1024 ** 2, sizeCalculation }),
      ledger,
      '',
    );
  }

  /** Has keys of its own, within the same bound. */
  partition(name: string): Table<T> {
    return new Table(this.items, this.ledger, ` ${name}`);
  }

  get(key: string, liveAt: number): T | undefined {
    if (this.items.size === 0) return undefined;
    const item = this.items.get(this.suffix ? key + this.suffix : key);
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

export class WorkingSet {
  constructor(
    readonly ledger = new Ledger(new LRUCache<string, Mark>({ max: MAX_MARKS })),
    readonly delegations = Table.create(ledger, TABLE_MEBIBYTES.delegations, sizeOfDelegation),
    readonly trust = Table.create(ledger, TABLE_MEBIBYTES.trust, sizeOfTrust),
    private readonly ipv4 = Table.create<ServerAddresses>(
      ledger,
      TABLE_MEBIBYTES.addresses,
      () => OBJECT_BYTES,
    ),
    private readonly ipv6 = Table.create<ServerAddresses>(
      ledger,
      TABLE_MEBIBYTES.addresses,
      () => OBJECT_BYTES,
    ),
    /** Names that a minimised query has shown to be inside their zone. */
    readonly uncut = Table.create<Expiring>(ledger, TABLE_MEBIBYTES.uncut, () => 0),
  ) {}

  /** Of name servers, for type A or AAAA. */
  addresses(type: number): Table<ServerAddresses> {
    return type === RRType.A ? this.ipv4 : this.ipv6;
  }

  flush(flush: Flush): void {
    for (const table of [this.delegations, this.trust, this.ipv4, this.ipv6, this.uncut]) table.flush(flush);
  }

  partition(name: string): WorkingSet {
    const { delegations, trust, ipv4, ipv6, uncut } = this;
    return new WorkingSet(
      this.ledger,
      delegations.partition(name),
      trust.partition(name),
      ipv4.partition(name),
      ipv6.partition(name),
      uncut.partition(name),
    );
  }
}

/** A copy that holds on to no packet. */
export function detached(delegation: Delegation, lineage = delegation.lineage): Delegation {
  const { kind, zone, parent, servers, stub, isChecked, childServers, expiresAt } = delegation;
  const evidence = delegation.evidence.map(copyOf);
  const deleg = delegation.deleg && copyOf(delegation.deleg);
  return {
    kind,
    zone,
    parent,
    servers,
    stub,
    evidence,
    deleg,
    isChecked,
    childServers,
    lineage,
    expiresAt,
  } satisfies Record<keyof Delegation, unknown>;
}

function sizeOfDelegation({ servers, childServers = [], evidence, deleg }: Delegation): number {
  return (
    sum(servers, sizeOfServer) +
    sum(childServers, sizeOfServer) +
    sum(evidence, sizeOfRRset) +
    sizeOfRRset(deleg)
  );
}

function sizeOfServer({ name, addresses }: NameServer): number {
  return OBJECT_BYTES + name.wire.length + 48 * addresses.length;
}

function sizeOfTrust(trust: ZoneTrust): number {
  if (trust.kind !== 'secure') return 0;
  return KEY_BYTES * trust.keys.length + sizeOfRRset(trust.keySet) + sizeOfRRset(trust.ds);
}

function sizeOfRRset(rrset: RRset | undefined): number {
  return rrset ? OBJECT_BYTES * (2 + rrset.rdatas.length + rrset.signatures.length) + octetsIn(rrset) : 0;
}

function sum<T>(items: readonly T[], sizeOf: (item: T) => number): number {
  return items.reduce((total, item) => total + sizeOf(item), 0);
}
