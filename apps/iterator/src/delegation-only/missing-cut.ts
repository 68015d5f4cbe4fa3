/** A zone that speaks of names inside a flagged or watched one has passed over a cut. It is made to say so. */

import { holderOf } from '@zonecut/dnssec';
import { RRType, type Name } from '@zonecut/wire';
import { Rank, type Question } from '../finding.ts';
import type { Resolution } from '../resolution.ts';

/** Asks for the DS set of each such zone, with back-off. What comes of that is logged as any DS answer is. */
export function questionMissingCuts(resolution: Resolution, signer: Name, { name, type }: Question): void {
  const { promises, watch, parentChecks, onDefect } = resolution.shared;
  if (promises.isEmpty && watch.isEmpty) return;
  for (const zone of holderOf(name, type).lineage()) {
    if (!zone.isBelow(signer)) return;
    if (!promises.has(zone) && !watch.has(zone)) continue;
    const asked = parentChecks.partition('DS');
    if (asked.active(zone.key)) continue;
    asked.failed(zone.key, undefined);
    const minRank = Rank.NON_AUTHORITATIVE_ANSWER;
    resolution
      .aside((aside) =>
        aside.lookup({ name: zone, type: RRType.DS, validate: true, minRank, freshUntil: Infinity }),
      )
      .catch(onDefect);
  }
}
