/** One shard of the cache: what it answers, and what it keeps. */

import { cacheV1, rrsetFromContract, type MessageType } from '@zonecut/contracts';
import { holderOf } from '@zonecut/dnssec';
import { coversKey, deadlineIn, Ledger, type Flush, type Mark } from '@zonecut/revalidation';
import { Name, RRType } from '@zonecut/wire';
import { Cuts } from './cuts.ts';
import { deduce } from './deduction.ts';
import { Entries, isEntryKeyOf, isValidated } from './entries.ts';
import { Marks } from './marks.ts';
import { Ranges } from './ranges.ts';
import { Shelf, type Slots } from './shelf.ts';
import { Subnets } from './subnets.ts';

const MARKS = 'marks';

export class Shard {
  readonly shelf: Shelf;
  private readonly ledger: Ledger;
  private readonly ranges: Ranges;

  constructor(
    maxBytes: number,
    private readonly now: () => number,
  ) {
    this.shelf = new Shelf(maxBytes, now);
    this.ledger = new Ledger(new Marks(this.shelf.partition(MARKS)));
    this.ranges = new Ranges(this.shelf, this.ledger);
  }

  lookup(request: cacheV1.LookupRequest): cacheV1.LookupResponse {
    const name = Name.fromWire(request.name);
    const entry = this.bestEntry(name, request);
    if (entry) return { entry, marks: [] };
    const holder = holderOf(name, request.type);
    const cuts = this.cutsIn(request.view);
    return {
      delegation: cuts.closestDelegation(holder, request.minLabels),
      trust: cuts.closestTrust(holder, request.minLabels),
      marks: this.ledger.above(holder),
    };
  }

  store({ entries, delegations, trusts, ranges, marks, view }: cacheV1.StoreRequest): void {
    for (const mark of marks) this.record(mark);
    /** An answer that was still on its way when its delegation went must not displace a newer one. */
    const stands = ({ lineage }: { lineage: readonly Mark[] }): boolean => {
      for (const mark of lineage) this.record(mark);
      return this.ledger.current(lineage) !== undefined;
    };
    for (const entry of entries.filter(stands)) {
      const tailored = entry.tailoring && new Subnets(this.shelf, view).slotsFor(entry, entry.tailoring);
      this.entriesIn(tailored ?? this.slotsOf(view)).put(entry);
    }
    for (const delegation of delegations.filter(stands)) this.cutsIn(view).putDelegation(delegation);
    for (const trust of trusts.filter(stands)) this.cutsIn(view).putTrust(trust);
    for (const { zone, rrsets, lineage } of view === '' ? ranges.filter(stands) : []) {
      this.ranges.put(Name.fromWire(zone), rrsets.map(rrsetFromContract), lineage);
    }
  }

  async list(name: Name): Promise<cacheV1.Entry[]> {
    const keys = await this.shelf.find(
      (key, partition) => partition === undefined && isEntryKeyOf(name, key),
    );
    const entries = this.entriesIn(this.shelf);
    return keys
      .flatMap((key) => this.shelf.get(key, cacheV1.Entry) ?? [])
      .filter((entry) => entries.stands(entry));
  }

  /** Returns how many items went. Marks stay, since they alone show that an item elsewhere is void. */
  async flush(flush: Flush): Promise<number> {
    const keys = await this.shelf.find((key, partition) => partition !== MARKS && coversKey(flush, key));
    for (const key of keys) this.shelf.remove(key);
    this.entriesIn(this.shelf).removeDenials(flush.name);
    this.ranges.forgetAbove(flush.name);
    return keys.length;
  }

  /**
   * What to store in an empty shard to make it like this one, an item a request, the most recently used first.
   * Leaves out denial ranges, and what is in a view or tailored to a subnet.
   */
  *contents(): Generator<Partial<cacheV1.StoreRequest>> {
    const { shelf, ledger } = this;
    function standing<T extends { lineage: readonly Mark[] }>(key: string, type: MessageType<T>): T[] {
      const item = shelf.peek(key, type);
      return item && ledger.current(item.lineage) ? [item] : [];
    }
    for (const [key, partition] of shelf.byUse()) {
      const mark = shelf.peek(key, cacheV1.CutMark);
      if (mark) yield { marks: [mark] };
      else if (partition === undefined)
        yield {
          entries: standing(key, cacheV1.Entry),
          delegations: standing(key, cacheV1.Delegation),
          trusts: standing(key, cacheV1.ZoneTrust),
        };
    }
  }

  record(mark: Mark): void {
    const change = this.ledger.record(mark);
    // The DS set came from the parent, so the cut's own mark is not in its lineage.
    if (change && change.kind !== 'unchanged')
      this.entriesIn(this.shelf).remove(Name.fromWire(mark.zone), RRType.DS);
  }

  /** The first live entry, else the stale one that expired last. Each comes with its lineage as it stands. */
  private bestEntry(name: Name, request: cacheV1.LookupRequest): cacheV1.Entry | undefined {
    const now = this.now();
    let stale: cacheV1.Entry | undefined;
    for (const entry of this.candidates(name, request)) {
      if (entry.rank < request.minRank || (request.validated && !isValidated(entry))) continue;
      const lineage = this.ledger.current(entry.lineage);
      if (!lineage) continue;
      if (entry.expiresAt > Math.max(now, request.freshUntil) && deadlineIn(lineage) > now)
        return { ...entry, lineage };
      if (entry.staleUntil > now && entry.expiresAt > (stale?.expiresAt ?? 0)) stale = { ...entry, lineage };
    }
    return request.allowStale ? stale : undefined;
  }

  /** The most specific first. */
  private *candidates(
    name: Name,
    { type, view, subnet, allowDeduced, allowStale }: cacheV1.LookupRequest,
  ): Generator<cacheV1.Entry> {
    for (const slots of subnet ? new Subnets(this.shelf, view).slotsOf(name, subnet) : []) {
      yield* this.entriesIn(slots).answering(name, type);
    }
    const entries = this.entriesIn(this.slotsOf(view));
    yield* entries.bearingOn(name, type);
    if (!allowDeduced || (!allowStale && this.awaitsParent(holderOf(name, type)))) return;
    yield* entries.covering(name);
    const deduced = view === '' ? deduce(name, type, this.ranges, entries) : undefined;
    if (deduced) yield deduced;
  }

  /** A deduced denial would keep the parent from being asked, and leave a revoked zone's data to be served stale. */
  private awaitsParent(name: Name): boolean {
    const now = this.now();
    return this.ledger.above(name).findLast(({ revalidateAt }) => revalidateAt <= now)?.revoked === false;
  }

  private slotsOf(view: string): Slots {
    return view === '' ? this.shelf : this.shelf.partition(`view ${view}`);
  }

  private entriesIn(slots: Slots): Entries {
    return new Entries(slots, this.ledger, this.now);
  }

  private cutsIn(view: string): Cuts {
    return new Cuts(this.slotsOf(view), this.ledger, this.now);
  }
}
