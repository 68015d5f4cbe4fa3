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
  private readonly entries: Entries;
  private readonly cuts: Cuts;
  private readonly ranges: Ranges;

  constructor(
    maxBytes: number,
    private readonly now: () => number,
  ) {
    this.shelf = new Shelf(maxBytes, now);
    this.entries = new Entries(this.shelf, now);
    this.cuts = new Cuts(this.shelf);
    this.ranges = new Ranges(this.shelf);
  }

  lookup(request: cacheV1.LookupRequest): cacheV1.LookupResponse {
    const name = Name.fromWire(request.name);
    const entry = this.bestEntry(name, request);
    if (entry) return { entry };
    const holder = holderOf(name, request.type);
    return { delegation: this.cuts.closestDelegation(holder), trust: this.cuts.closestTrust(holder) };
  }

  store({ entries, delegations, trusts, ranges }: cacheV1.StoreRequest): void {
    for (const entry of entries) this.entries.put(entry);
    for (const delegation of delegations) this.cuts.putDelegation(delegation);
    for (const trust of trusts) this.cuts.putTrust(trust);
    for (const { zone, rrsets } of ranges) {
      for (const rrset of rrsets) this.ranges.put(Name.fromWire(zone), rrsetFromContract(rrset));
    }
  }

  /** A live entry, else one deduced from live ranges, else the stale one that expired last. */
  private bestEntry(name: Name, request: cacheV1.LookupRequest): cacheV1.Entry | undefined {
    const { type, allowDeduced } = request;
    const freshUntil = Math.max(this.now(), request.freshUntil);
    let stale: cacheV1.Entry | undefined;
    for (const entry of this.entries.bearingOn(name, type, { deduced: allowDeduced })) {
      if (entry.rank < request.minRank || (request.validated && !isValidated(entry))) continue;
      if (entry.expiresAt > freshUntil) return entry;
      if (!stale || entry.expiresAt > stale.expiresAt) stale = entry;
    }
    const deduced = allowDeduced ? deduce(name, type, this.ranges, this.entries) : undefined;
    if (deduced && deduced.expiresAt > freshUntil) return deduced;
    return request.allowStale ? stale : undefined;
  }
}
