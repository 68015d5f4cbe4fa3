/** Which of the entries that bear on a question the shard answers with. */

import type { cacheV1 } from '@zonecut/contracts';
import { deadlineIn, type Ledger } from '@zonecut/revalidation';
import { isValidated } from './entries.ts';

export class EntryChoice {
  /** The first live entry, or else the stale one that expired last. It has its lineage as it stands. */
  best: cacheV1.Entry | undefined;

  constructor(
    private readonly request: cacheV1.LookupRequest,
    private readonly ledger: Ledger,
    private readonly now: number,
  ) {}

  /** Whether one of these is live, so that no more need be looked for. */
  settlesOn(candidates: readonly cacheV1.Entry[]): boolean {
    const { request, now } = this;
    for (const entry of candidates) {
      if (entry.rank < request.minRank || (request.validated && !isValidated(entry))) continue;
      const lineage = this.ledger.current(entry.lineage);
      if (!lineage) continue;
      const isLive = entry.expiresAt > Math.max(now, request.freshUntil) && deadlineIn(lineage) > now;
      const isBestStale =
        request.allowStale && entry.staleUntil > now && entry.expiresAt > (this.best?.expiresAt ?? 0);
      if (isLive || isBestStale) this.best = { ...entry, lineage };
      if (isLive) return true;
    }
    return false;
  }
}
