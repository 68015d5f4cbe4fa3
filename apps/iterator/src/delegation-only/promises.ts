/** The zones that have been seen with the flag, remembered for longer than their keys are cached. */

import { rrsetFromContract, translogV1 } from '@zonecut/contracts';
import { lastExpiration, usableSigners } from '@zonecut/dnssec';
import { DS, RRType, type Name } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import type { SecureZone } from '../delegation.ts';
import type { Finding } from '../finding.ts';
import type { Resolution } from '../resolution.ts';
import { provesDelegation } from '../validation/proofs.ts';
import { linksIn, withEvidence } from './evidence.ts';
import type { Watch } from './watch.ts';

const { EntryKind, Evidence } = translogV1;

/** A few thousand zones. */
const TABLE_BYTES = 8 * 1024 * 1024;

/** A parent that takes a flagged zone's names back, without first having the flag removed, waits this long at most. */
const LONGEST_BINDING_MS = 7 * 24 * 3_600_000;

export interface Promised {
  readonly zone: Name;
  readonly evidence: translogV1.Evidence;
  /** Until then the chain's signatures show that the zone exists, and its ancestors may not skip it. */
  readonly bindsUntil: number;
}

export class Promises {
  private readonly prominent = createTable();
  private readonly others = createTable();
  private readonly seen = new WeakSet<SecureZone>();

  constructor(private readonly watch: Watch) {}

  get isEmpty(): boolean {
    return this.prominent.size + this.others.size === 0;
  }

  has(zone: Name): boolean {
    return this.get(zone) !== undefined;
  }

  /** The highest flagged zone that is below `ancestor` and holds the name or its delegation. */
  between(ancestor: Name, name: Name, now: number): Promised | undefined {
    if (this.isEmpty) return undefined;
    for (let depth = ancestor.labelCount + 1; depth <= name.labelCount; depth++) {
      const promise = this.get(name.suffix(depth));
      if (promise && now < promise.bindsUntil) return promise;
    }
    return undefined;
  }

  /** Takes the keys of any zone whose signature has just verified. */
  noteKeys(resolution: Resolution, trust: SecureZone): void {
    const { zone, isFlagged } = trust;
    if ((!isFlagged && !this.has(zone)) || this.seen.has(trust)) return;
    this.seen.add(trust);
    const { outbox } = resolution.shared;
    withEvidence(resolution, trust, [], (evidence) => {
      const context = this.get(zone)?.evidence;
      if (context && context.observedAt > evidence.observedAt) return;
      if (isFlagged) this.tableOf(zone).set(zone.key, { zone, evidence, bindsUntil: bindingEnd(evidence) });
      else this.tableOf(zone).delete(zone.key);
      if (isFlagged && !context) outbox.post(zone, { kind: EntryKind.FLAG_SET, evidence });
      if (!isFlagged && context) outbox.post(zone, { kind: EntryKind.FLAG_LOST, evidence, context });
    });
  }

  /** Takes a verified DS set or its denial. Either may end a flagged zone's chain of trust. */
  noteDs(resolution: Resolution, parent: SecureZone, zone: Name, finding: Finding): void {
    const before = this.get(zone)?.evidence;
    if (!before) return;
    const { outbox, anchors } = resolution.shared;
    if (finding.kind !== 'records') {
      // Denying the cut as well is how a skip begins, and frees nobody.
      if (provesDelegation(zone, finding, resolution.budget)) this.tableOf(zone).delete(zone.key);
      withEvidence(resolution, parent, linksIn(finding), (evidence) =>
        outbox.post(zone, { kind: EntryKind.FLAG_LOST, evidence, context: before }),
      );
      return;
    }
    const ds = before.chain.at(-1)?.ds;
    if (!ds || finding.records.type !== RRType.DS) return;
    const signers = finding.records.rdatas.map((rdata) => DS.decode(rdata));
    if (usableSigners(signers, anchors.algorithms).kind === 'usable') return;
    // We cannot tell whether the new keys have the flag, but can show the change.
    this.tableOf(zone).delete(zone.key);
    const context = { ...before, chain: before.chain.slice(0, -1), rrsets: [ds] };
    withEvidence(resolution, parent, [finding.records], (evidence) =>
      outbox.post(zone, { kind: EntryKind.DS_CHANGED, evidence, context }),
    );
  }

  private get(zone: Name): Promised | undefined {
    return this.tableOf(zone).get(zone.key);
  }

  /** Anybody can make flagged zones, and must not crowd out a TLD or a watched zone with them. */
  private tableOf(zone: Name): LRUCache<string, Promised> {
    return zone.labelCount <= 1 || this.watch.has(zone) ? this.prominent : this.others;
  }
}

function createTable(): LRUCache<string, Promised> {
  return new LRUCache({
    maxSize: TABLE_BYTES,
    sizeCalculation: ({ evidence }) => Evidence.encode(evidence).length,
  });
}

function bindingEnd({ chain, observedAt }: translogV1.Evidence): number {
  const ends = chain
    .flatMap(({ ds, keys }) => [ds, keys])
    .flatMap((rrset) => (rrset ? lastExpiration(rrsetFromContract(rrset), observedAt) : []));
  return Math.min(observedAt + LONGEST_BINDING_MS, ...ends);
}
