/**
 * The zones whose delegations were lately revoked or replaced. A zone can cause such changes at will, so noting
 * one visits no answer: changes are numbered, and an answer is checked against the newer ones when it is next used.
 */

import type { Name } from '@zonecut/wire';

/** About 3 MB of the longest names. */
const MAX_ZONES = 10_000;

export class ChangedCuts {
  /** The number of the last change. */
  latest = 0;

  /** Each zone's last change, the oldest first. */
  private readonly changeOf = new Map<string, number>();
  private forgotten = 0;

  note(zone: Name): void {
    this.changeOf.delete(zone.key);
    this.changeOf.set(zone.key, ++this.latest);
    if (this.changeOf.size <= MAX_ZONES) return;
    const [oldest] = this.changeOf;
    if (!oldest) return;
    this.changeOf.delete(oldest[0]);
    this.forgotten = oldest[1];
  }

  /** Whether a change after number `since` may be at or above any of `names`, which are `Name.key`s end to end. */
  affect(names: string, since: number): boolean {
    if (since < this.forgotten) return true;
    for (let start = 0; start < names.length;) {
      let root = start;
      while (names.charCodeAt(root) > 0) root += 1 + names.charCodeAt(root);
      for (; start <= root; start += 1 + names.charCodeAt(start))
        if ((this.changeOf.get(names.slice(start, root + 1)) ?? 0) > since) return true;
    }
    return false;
  }
}
