/** Several stores for one shard as one call. Over NATS, a call costs more than all that the shard does for it. */

import type { cacheV1, dnsV1 } from '@zonecut/contracts';

/** By a generous estimate, and far below the megabyte that NATS allows by default. */
const MAX_OCTETS = 128 * 1024;

/** For an item's own fields, and again for each of its marks and servers. */
const PART_OCTETS = 600;

/** For a record's length and tag. */
const RECORD_OCTETS = 4;

export class StoreBatch implements cacheV1.StoreRequest {
  readonly entries: cacheV1.Entry[] = [];
  readonly delegations: cacheV1.Delegation[] = [];
  readonly trusts: cacheV1.ZoneTrust[] = [];
  readonly ranges: cacheV1.StoreRequest['ranges'][number][] = [];
  readonly marks: cacheV1.CutMark[] = [];
  private octets = 0;

  constructor(readonly view: string) {}

  /** False if the request needs a new batch. An empty one of the same view takes any. */
  add(request: cacheV1.StoreRequest): boolean {
    const octets = octetsOf(request);
    if (request.view !== this.view || (this.octets > 0 && this.octets + octets > MAX_OCTETS)) return false;
    // A shard takes a request's marks first, and one that purges must come after what it purges.
    if (this.octets > 0 && request.marks.some(({ changedAt }) => changedAt > 0)) return false;
    this.octets += octets;
    this.entries.push(...request.entries);
    this.delegations.push(...request.delegations);
    this.trusts.push(...request.trusts);
    this.ranges.push(...request.ranges);
    this.marks.push(...request.marks);
    return true;
  }
}

function octetsOf({ entries, delegations, trusts, ranges, marks }: cacheV1.StoreRequest): number {
  let octets = PART_OCTETS * marks.length;
  for (const { lineage, records, authority } of entries)
    octets += sizeOf(lineage.length, [records, ...authority]);
  for (const { lineage, servers, childServers, deleg, evidence } of delegations)
    octets += sizeOf(lineage.length + servers.length + childServers.length, [deleg, ...evidence]);
  for (const { lineage, keySet, ds } of trusts) octets += sizeOf(lineage.length, [keySet, ds]);
  for (const { lineage, rrsets } of ranges) octets += sizeOf(lineage.length, rrsets);
  return octets;
}

function sizeOf(parts: number, rrsets: readonly (dnsV1.RRset | undefined)[]): number {
  let octets = PART_OCTETS * (1 + parts);
  for (const rrset of rrsets) {
    if (!rrset) continue;
    octets += rrset.name.length;
    for (const { length } of rrset.rdatas) octets += RECORD_OCTETS + length;
    for (const { length } of rrset.signatures) octets += RECORD_OCTETS + length;
  }
  return octets;
}
