/**
 * What has lately made answers void: a delegation revoked or replaced, a flush, a new local policy. A zone can cause
 * changes at will, so noting one visits no answer: changes are numbered, and an answer is checked against the newer
 * ones when it is next used.
 */

import { Name } from '@zonecut/wire';

/** About 3 MB of the longest names. */
const MAX_NAMES = 10_000;

/** Before a key, marks a change to that name alone. No label is this long. */
const ALONE = '\xff';

export class Changes {
  /** The number of the last change. */
  latest = 0;

  /** Each name's last change, the oldest first. */
  private readonly changeOf = new Map<string, number>();
  private forgotten = 0;
  private policy: { readonly change: number; readonly covers: (name: Name) => boolean } | undefined;

  note(name: Name, reach: 'name' | 'subtree'): void {
    const key = reach === 'name' ? ALONE + name.key : name.key;
    this.changeOf.delete(key);
    this.changeOf.set(key, ++this.latest);
    if (this.changeOf.size <= MAX_NAMES) return;
    const [oldest] = this.changeOf;
    if (!oldest) return;
    this.changeOf.delete(oldest[0]);
    this.forgotten = oldest[1];
  }

  /** Voids the answers that an earlier policy had a hand in, and those with a name that the new one `covers`. */
  notePolicy(covers: (name: Name) => boolean): void {
    this.policy = { change: ++this.latest, covers };
  }

  /** Whether a change after number `since` may bear on an answer. Its `names` are `Name.key`s end to end. */
  affect(names: string, isRuled: boolean, since: number): boolean {
    const covers = this.policy && this.policy.change > since ? this.policy.covers : undefined;
    if (since < this.forgotten || (covers && isRuled)) return true;
    const hasChanged = (key: string): boolean => (this.changeOf.get(key) ?? 0) > since;
    for (let start = 0; start < names.length;) {
      let root = start;
      while (names.charCodeAt(root) > 0) root += 1 + names.charCodeAt(root);
      const key = names.slice(start, root + 1);
      if (hasChanged(ALONE + key) || covers?.(Name.fromWire(key))) return true;
      for (; start <= root; start += 1 + names.charCodeAt(start))
        if (hasChanged(names.slice(start, root + 1))) return true;
    }
    return false;
  }
}
