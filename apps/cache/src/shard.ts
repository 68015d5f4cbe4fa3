/** One shard of the cache: what it answers, and what it keeps. */

import { rrsetFromContract, type cacheV1 } from '@zonecut/contracts';
import { holderOf } from '@zonecut/dnssec';
import { Name } from '@zonecut/wire';
import { Cuts } from './cuts.ts';
import { deduce } from './deduction.ts';
import { Entries, isValidated } from './entries.ts';
import { Ranges } from './ranges.ts';
import { Shelf } from './shelf.ts';

export class Shard {
  readonly shelf: Shelf;
  private readonly ranges: Ranges;

  constructor(
    maxBytes: number,
    private readonly now: () => number,
  ) {
    this.shelf = new Shelf(maxBytes, now);
    this.ranges = new Ranges(this.shelf);
  }

  lookup(request: cacheV1.LookupRequest): cacheV1.LookupResponse {
    const name = Name.fromWire(request.name);
    const { entries, cuts } = this.inView(request.view);
    const entry = this.bestEntry(entries, name, request);
    if (entry) return { entry };
    const holder = holderOf(name, request.type);
    return { delegation: cuts.closestDelegation(holder), trust: cuts.closestTrust(holder) };
  }

  store(request: cacheV1.StoreRequest): void {
    const { entries, cuts } = this.inView(request.view);
    for (const entry of request.entries) entries.put(entry);
    for (const delegation of request.delegations) cuts.putDelegation(delegation);
    for (const trust of request.trusts) cuts.putTrust(trust);
    for (const { zone, rrsets } of request.view === '' ? request.ranges : []) {
      for (const rrset of rrsets) this.ranges.put(Name.fromWire(zone), rrsetFromContract(rrset));
    }
  }

  private inView(view: string): { entries: Entries; cuts: Cuts } {
    const slots = view === '' ? this.shelf : this.shelf.partition(view);
    return { entries: new Entries(slots, this.now), cuts: new Cuts(slots) };
  }

  /** A live entry, else one deduced from live ranges, else the stale one that expired last. */
  private bestEntry(entries: Entries, name: Name, request: cacheV1.LookupRequest): cacheV1.Entry | undefined {
    const { type, allowDeduced } = request;
    const freshUntil = Math.max(this.now(), request.freshUntil);
    let stale: cacheV1.Entry | undefined;
    for (const entry of entries.bearingOn(name, type, { deduced: allowDeduced })) {
      if (entry.rank < request.minRank || (request.validated && !isValidated(entry))) continue;
      if (entry.expiresAt > freshUntil) return entry;
      if (!stale || entry.expiresAt > stale.expiresAt) stale = entry;
    }
    const deduced =
      allowDeduced && request.view === '' ? deduce(name, type, this.ranges, entries) : undefined;
    if (deduced && deduced.expiresAt > freshUntil) return deduced;
    return request.allowStale ? stale : undefined;
  }
}
