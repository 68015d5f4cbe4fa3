/** All that the iterator remembers of the DNS: its own working set in front of the shared cache. */

import { rrsetToContract, type cacheV1 } from '@zonecut/contracts';
import { holderOf, isParentSide } from '@zonecut/dnssec';
import { VOID, type Lineage, type Mark, type Revalidation } from '@zonecut/revalidation';
import { Name, RRType } from '@zonecut/wire';
import type { Delegation, ZoneTrust } from '../delegation.ts';
import type { Clock } from '../environment.ts';
import { isRedirection, Rank, Security, type Finding, type Query, type Question } from '../finding.ts';
import * as contract from './contract.ts';
import type { SharedCache } from './shards.ts';
import { detached, WorkingSet } from './working-set.ts';

const NONE: readonly never[] = [];

export interface RecallOptions {
  readonly allowStale: boolean;
  readonly allowDeduced: boolean;
}

export class Memory {
  constructor(
    private readonly cache: SharedCache,
    private readonly clock: Clock,
    readonly working = new WorkingSet(),
    private readonly view = '',
  ) {}

  /** A memory that shares only its bounds with this one. */
  inView(view: string): Memory {
    return new Memory(this.cache, this.clock, this.working.partition(view), view);
  }

  /** On a miss, the closest delegation and keys that the cache has are in the working set afterwards. */
  recall(query: Query, { allowStale, allowDeduced }: RecallOptions): Promise<Finding | undefined> {
    const { name, type, minRank, freshUntil, validate: validated, subnet } = query;
    const request = {
      name: name.toBytes(),
      type,
      minRank,
      validated,
      freshUntil,
      allowStale,
      allowDeduced,
      view: this.view,
      subnet,
      minLabels: this.labelsKnown(holderOf(name, type)),
    };
    return this.cache.lookup(name, request).then((response) => this.takeIn(response, allowStale));
  }

  async closestDelegation(name: Name, liveAt: number): Promise<Delegation | undefined> {
    this.takeIn(await this.cache.lookup(name, closestCutRequest(name, this.view)), false);
    return this.working.delegations.closest(name, liveAt);
  }

  /** Until when the finding may be served: its own expiry, or the next revalidation of a cut above it. */
  deadlineOf({ expiresAt, lineage }: Finding): number {
    return Math.min(expiresAt, this.working.ledger.deadlineOf(lineage));
  }

  /** Says how the mark compares with the one that it replaces. */
  keepMark(mark: Mark): Revalidation | undefined {
    const zone = Name.fromWire(mark.zone);
    const change = this.working.ledger.record(mark);
    const recorded = this.working.ledger.at(zone) ?? mark;
    this.store(zone, { marks: [recorded] });
    if (change && change.kind !== 'unchanged') this.cache.announceChange(recorded);
    return change;
  }

  keepFinding(question: Question, finding: Finding): void {
    const place = placeFor(question, finding);
    this.store(place.name, { entries: [contract.findingToContract(place, finding, this.current(finding))] });
  }

  keepDelegation(delegation: Delegation): void {
    const lineage = this.current(delegation);
    this.working.delegations.set(delegation.zone.key, detached(delegation, lineage));
    this.store(delegation.zone, { delegations: [contract.delegationToContract(delegation, lineage)] });
  }

  keepTrust(trust: ZoneTrust): void {
    this.working.trust.set(trust.zone.key, trust);
    this.store(trust.zone, { trusts: [contract.trustToContract(trust, this.current(trust))] });
  }

  /** Takes validated NSEC, NSEC3 and SOA RRsets. */
  keepRanges(zone: Name, finding: Finding): void {
    const [rrsets, lineage] = [finding.authority.map(rrsetToContract), this.current(finding)];
    this.store(zone, { ranges: [{ zone: zone.toBytes(), rrsets, lineage }] });
  }

  private takeIn(
    { entry, delegation, trust, marks }: cacheV1.LookupResponse,
    allowStale: boolean,
  ): Finding | undefined {
    const { ledger } = this.working;
    for (const mark of entry?.lineage ?? marks) ledger.record(mark);
    if (delegation) this.adoptDelegation(delegation);
    if (trust) this.adoptTrust(trust);
    // We may have heard from a parent since the shard did.
    const isUsable = entry && ledger.deadlineOf(entry.lineage) > (allowStale ? VOID : this.clock.now());
    return isUsable ? contract.findingFromContract(entry) : undefined;
  }

  private adoptDelegation(delegation: cacheV1.Delegation): void {
    const { key } = Name.fromWire(delegation.zone);
    const held = this.working.delegations.get(key, this.clock.now());
    if (!held || knowsMore(delegation, held))
      this.working.delegations.set(key, detached(contract.delegationFromContract(delegation)));
  }

  private adoptTrust(trust: cacheV1.ZoneTrust): void {
    const { key } = Name.fromWire(trust.zone);
    if (!this.working.trust.get(key, this.clock.now()))
      this.working.trust.set(key, contract.trustFromContract(trust));
  }

  /** A shard that has come since a mark was prolonged would take the item for overdue by the older one. */
  private current({ lineage }: { readonly lineage: Lineage }): Lineage {
    return this.working.ledger.current(lineage) ?? lineage;
  }

  /** One more than the labels of the closest zone about which the cache can tell us nothing new. */
  private labelsKnown(name: Name): number {
    const { delegations, trust } = this.working;
    const now = this.clock.now();
    const held = delegations.closest(name, now);
    const isComplete = held?.isChecked && held.childServers && trust.get(held.zone.key, now);
    return isComplete ? held.zone.labelCount + 1 : 0;
  }

  private store(name: Name, items: Partial<cacheV1.StoreRequest>): void {
    const { entries = NONE, delegations = NONE, trusts = NONE, ranges = NONE, marks = NONE } = items;
    this.cache.store(name, { entries, delegations, trusts, ranges, marks, view: this.view });
  }
}

/** Nothing is fresh for ever, so this always misses, and brings the delegation. */
export function closestCutRequest(name: Name, view = ''): cacheV1.LookupRequest {
  const anyEntry = { minRank: Rank.UNSPECIFIED, validated: false, allowStale: false, allowDeduced: false };
  return { name: name.toBytes(), type: RRType.NS, freshUntil: Infinity, view, minLabels: 0, ...anyEntry };
}

function knowsMore(shared: cacheV1.Delegation, held: Delegation): boolean {
  return shared.isChecked === held.isChecked ? shared.childAsked && !held.childServers : shared.isChecked;
}

/** An alias is filed where every type will find it. An unsigned DNAME counts as a CNAME for this one name. */
function placeFor(question: Question, finding: Finding): Question {
  if (finding.kind !== 'records' || question.type === RRType.ANY || question.type === RRType.RRSIG)
    return question;
  if (isRedirection(finding, question.name) && finding.security === Security.SECURE && !finding.tailoring)
    return finding.records;
  const isAlias = finding.records.type === RRType.CNAME || isRedirection(finding, question.name);
  return isAlias && !isParentSide(question.type) ? { name: question.name, type: RRType.CNAME } : question;
}
