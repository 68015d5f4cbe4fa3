/** Active refresh (RFC 5011 §2.3): an anchored zone's keys are fetched even when no query needs them. */

import { RRType } from '@zonecut/wire';
import { Rank } from '../finding.ts';
import { resolveChain, type Shared } from '../resolution.ts';

/** Refreshes are hours apart, so being this late for one does no harm. */
const CHECK_EVERY_MS = 60_000;

export class AnchorRefresh {
  private cancel: (() => void) | undefined;

  constructor(private readonly shared: Shared) {}

  /** Called with every query, since nothing may be sent upstream before the first. */
  ensureStarted(): void {
    if (!this.cancel) this.schedule();
  }

  stop(): void {
    this.cancel?.();
  }

  private schedule(): void {
    this.cancel = this.shared.clock.after(CHECK_EVERY_MS, () => {
      this.schedule();
      this.refreshDue().catch(this.shared.onDefect);
    });
  }

  /** Validating a key set is what shows it to the anchors. */
  private async refreshDue(): Promise<void> {
    const { anchors, clock } = this.shared;
    for (const name of anchors.takeDue(clock.now())) {
      const query = {
        name,
        type: RRType.DNSKEY,
        validate: true,
        minRank: Rank.UNSPECIFIED,
        freshUntil: Infinity,
      };
      await resolveChain(this.shared, query);
    }
  }
}
