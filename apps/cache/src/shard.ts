/** One shard of the cache: what it answers, and what it keeps. */

import { type cacheV1, rrsetFromContract } from '@zonecut/contracts';
import { holderOf } from '@zonecut/dnssec';
import { coversKey, Ledger, type Flush, type Lineage, type Mark } from '@zonecut/revalidation';
import { Name, RRType } from '@zonecut/wire';
import { Cuts } from './cuts.ts';
import { deduce } from './deduction.ts';
import { Entries } from './entries.ts';
import { EntryChoice } from './entry-choice.ts';
import { DELEGATION, ENTRY, MARK, TRUST } from './forms.ts';
import { Ranges } from './ranges.ts';
import { isPartitioned, ownKeyOf, Shelf, type Form, type Place, type Slots } from './shelf.ts';
import { Subnets } from './subnets.ts';

export class Shard {
  readonly shelf: Shelf;
  private readonly ledger: Ledger;
  private readonly ranges: Ranges;

  constructor(
    maxBytes: number,
    private readonly now: () => number,
  ) {
    this.shelf = new Shelf(maxBytes, now);
    // A mark is read whenever an item below it is, so it is never evicted before they are.
    this.ledger = new Ledger({
      get: (zone) => this.shelf.get(zone, MARK),
      set: (zone, mark) => this.shelf.put(zone, MARK, mark, { keepUntil: Infinity }),
    });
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
    for (const entry of entries) {
      if (!this.admits(entry.lineage)) continue;
      const tailored = entry.tailoring && new Subnets(this.shelf, view).slotsFor(entry, entry.tailoring);
      this.entriesIn(tailored ?? this.slotsOf(view)).put(entry);
    }
    for (const each of delegations) if (this.admits(each.lineage)) this.cutsIn(view).putDelegation(each);
    for (const each of trusts) if (this.admits(each.lineage)) this.cutsIn(view).putTrust(each);
    for (const { zone, rrsets, lineage } of ranges) {
      if (view === '' && this.admits(lineage))
        this.ranges.put(Name.fromWire(zone), rrsets.map(rrsetFromContract), lineage);
    }
  }

  async list(name: Name): Promise<cacheV1.Entry[]> {
    const places = await this.shelf.find(({ key }) => key === name.key);
    return places.flatMap((place) => this.standing(place, ENTRY));
  }

  /** Returns how many items went. Marks stay, since they alone show that an item elsewhere is void. */
  async flush(flush: Flush): Promise<number> {
    const places = await this.shelf.find((place) => place.form !== MARK && coversKey(flush, ownKeyOf(place)));
    for (const { key, form, tag } of places) this.shelf.remove(key, form, tag);
    this.entriesIn(this.shelf).removeDenials(flush.name);
    this.ranges.forgetAbove(flush.name);
    return places.length;
  }

  /**
   * What to store in an empty shard to make it like this one, an item a request, the most recently used first.
   * Leaves out denial ranges, and what is in a view or tailored to a subnet.
   */
  *contents(): Generator<Partial<cacheV1.StoreRequest>> {
    for (const place of this.shelf.byUse()) {
      const mark = this.shelf.peek(place, MARK);
      if (mark) yield { marks: [mark] };
      else if (!isPartitioned(place))
        yield {
          entries: this.standing(place, ENTRY),
          delegations: this.standing(place, DELEGATION),
          trusts: this.standing(place, TRUST),
        };
    }
  }

  record(mark: Mark): void {
    const change = this.ledger.record(mark);
    // The DS set came from the parent, so the cut's own mark is not in its lineage.
    if (change && change.kind !== 'unchanged')
      this.entriesIn(this.shelf).remove(Name.fromWire(mark.zone), RRType.DS);
  }

  /** An answer that was still on its way when its delegation went must not displace a newer one. */
  private admits(lineage: Lineage): boolean {
    for (const mark of lineage) this.record(mark);
    return this.ledger.current(lineage) !== undefined;
  }

  private standing<T extends { lineage: Lineage }>(place: Place, form: Form<T>): T[] {
    const item = this.shelf.peek(place, form);
    return item && this.ledger.current(item.lineage) ? [item] : [];
  }

  /** The most specific entry that is live, else the stale one that expired last. */
  private bestEntry(name: Name, request: cacheV1.LookupRequest): cacheV1.Entry | undefined {
    const { type, view, subnet, allowDeduced, allowStale } = request;
    const choice = new EntryChoice(request, this.ledger, this.now());
    for (const slots of subnet ? new Subnets(this.shelf, view).slotsOf(name, subnet) : []) {
      if (choice.settlesOn(this.entriesIn(slots).answering(name, type))) return choice.best;
    }
    const entries = this.entriesIn(this.slotsOf(view));
    if (choice.settlesOn(entries.bearingOn(name, type))) return choice.best;
    if (!allowDeduced || (!allowStale && this.awaitsParent(holderOf(name, type)))) return choice.best;
    if (choice.settlesOn(entries.covering(name))) return choice.best;
    const deduced = view === '' ? deduce(name, type, this.ranges, entries) : undefined;
    if (deduced) choice.settlesOn([deduced]);
    return choice.best;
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
