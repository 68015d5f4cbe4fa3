/** The zones that have been seen with the flag, remembered for longer than their keys are cached. */

import { rrsetFromContract, translogV1 } from '@zonecut/contracts';
import { lastExpiration } from '@zonecut/dnssec';
import type { Name } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import type { SecureZone } from '../delegation.ts';
import type { Finding } from '../finding.ts';
import type { Resolution } from '../resolution.ts';
import { provesDelegation } from '../validation/proofs.ts';
import { linksIn, withEvidence } from './evidence.ts';

const { EntryKind, Evidence } = translogV1;

/** A few thousand zones. */
const MAX_BYTES = 8 * 1024 * 1024;

/** A parent that takes a flagged zone's names back, without first having the flag removed, waits this long at most. */
const LONGEST_BINDING_MS = 7 * 24 * 3_600_000;

export interface Promised {
  readonly zone: Name;
  readonly evidence: translogV1.Evidence;
  /** Until then the chain's signatures show that the zone exists, and its ancestors may not skip it. */
  readonly bindsUntil: number;
}

export class Promises {
  private readonly zones = new LRUCache<string, Promised>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ evidence }) => Evidence.encode(evidence).length,
  });
  private readonly seen = new WeakSet<SecureZone>();

  /** The highest flagged zone that is below `ancestor` and holds the name or its delegation. */
  between(ancestor: Name, name: Name, now: number): Promised | undefined {
    if (this.zones.size === 0) return undefined;
    for (let depth = ancestor.labelCount + 1; depth <= name.labelCount; depth++) {
      const promise = this.zones.get(name.suffix(depth).key);
      if (promise && now < promise.bindsUntil) return promise;
    }
    return undefined;
  }

  /** Takes the keys of any zone whose signature has just verified. */
  noteKeys(resolution: Resolution, trust: SecureZone): void {
    const { zone, isFlagged } = trust;
    if ((!isFlagged && !this.zones.has(zone.key)) || this.seen.has(trust)) return;
    this.seen.add(trust);
    const { outbox } = resolution.shared;
    withEvidence(resolution, trust, [], (evidence) => {
      const context = this.zones.get(zone.key)?.evidence;
      if (isFlagged) this.zones.set(zone.key, { zone, evidence, bindsUntil: bindingEnd(evidence) });
      else this.zones.delete(zone.key);
      if (isFlagged && !context) outbox.post(zone, { kind: EntryKind.FLAG_SET, evidence });
      if (!isFlagged && context) outbox.post(zone, { kind: EntryKind.FLAG_LOST, evidence, context });
    });
  }

  /** Takes a verified denial of the zone's DS set. Denying the cut as well is how a skip begins, and frees nobody. */
  noteNoDs(resolution: Resolution, parent: SecureZone, zone: Name, denial: Finding): void {
    const context = this.zones.get(zone.key)?.evidence;
    if (!context) return;
    if (provesDelegation(zone, denial, resolution.budget)) this.zones.delete(zone.key);
    withEvidence(resolution, parent, linksIn(denial), (evidence) =>
      resolution.shared.outbox.post(zone, { kind: EntryKind.FLAG_LOST, evidence, context }),
    );
  }
}

function bindingEnd({ chain, observedAt }: translogV1.Evidence): number {
  const ends = chain
    .flatMap(({ ds, keys }) => [ds, keys])
    .flatMap((rrset) => (rrset ? lastExpiration(rrsetFromContract(rrset), observedAt) : []));
  return Math.min(observedAt + LONGEST_BINDING_MS, ...ends);
}
