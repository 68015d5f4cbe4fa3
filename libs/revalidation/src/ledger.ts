/** The latest mark of each cut. Purging is lazy: nothing is scanned, and what is void is never served. */

import type { Name } from '@zonecut/wire';
import { compareMarks, type Lineage, type Mark, type Revalidation } from './marks.ts';

/** The deadline of an item whose delegation has been revoked or replaced. It may not even be served stale. */
export const VOID = -Infinity;

/** May forget a mark at any time. Items then fall back on their own copies, and expire early. */
export interface MarkStore {
  get(zoneKey: string): Mark | undefined;
  set(zoneKey: string, mark: Mark): void;
}

export class Ledger {
  constructor(private readonly marks: MarkStore) {}

  at(zone: Name): Mark | undefined {
    return this.marks.get(zone.key);
  }

  /** The marks at and above the name, of zones with more labels than `floor`. */
  above(name: Name, floor = 0): Mark[] {
    const marks: Mark[] = [];
    for (let zone = name; zone.labelCount > floor; zone = zone.parent()) {
      const mark = this.at(zone);
      if (mark) marks.push(mark);
    }
    return marks;
  }

  /** Takes marks in any order, any number of times. Says what this one changed, if it is news. */
  record(mark: Mark): Revalidation | undefined {
    const held = this.marks.get(mark.zone);
    if (held && !supersedes(mark, held)) return undefined;
    const change = held && compareMarks(held, mark);
    const changedAt = change && change.kind !== 'unchanged' ? mark.checkedAt : (held?.changedAt ?? 0);
    this.marks.set(mark.zone, changedAt > mark.changedAt ? { ...mark, changedAt } : mark);
    return change;
  }

  /** The lineage as it stands now, or undefined if the item is void. It is the same array if nothing is new. */
  current(lineage: Lineage): Lineage | undefined {
    let marks: Mark[] | undefined;
    let index = 0;
    for (const own of lineage) {
      const latest = this.successorOf(own);
      if (!latest) return undefined;
      if (latest !== own) (marks ??= lineage.slice())[index] = latest;
      index++;
    }
    return marks ?? lineage;
  }

  /** When the first of the cuts above an item falls due, or `VOID`. */
  deadlineOf(lineage: Lineage): number {
    let deadline = Infinity;
    for (const own of lineage) deadline = Math.min(deadline, this.successorOf(own)?.revalidateAt ?? VOID);
    return deadline;
  }

  /** The mark itself if none is newer. Undefined if what was cached under it has not survived. */
  private successorOf(own: Mark): Mark | undefined {
    const latest = this.marks.get(own.zone);
    if (!latest || latest === own || !supersedes(latest, own)) return own;
    return own.checkedAt >= latest.changedAt && compareMarks(own, latest).kind === 'unchanged'
      ? latest
      : undefined;
  }
}

export function deadlineIn(lineage: Lineage): number {
  return lineage.reduce((first, { revalidateAt }) => Math.min(first, revalidateAt), Infinity);
}

/** A mark is first issued with a short life, which is prolonged once the child's NS TTL is known. */
function supersedes(mark: Mark, other: Mark): boolean {
  if (mark.checkedAt !== other.checkedAt) return mark.checkedAt > other.checkedAt;
  return mark.revoked === other.revoked ? mark.revalidateAt > other.revalidateAt : mark.revoked;
}
