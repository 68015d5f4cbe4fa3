/** A new DS set starts with a short TTL, so that a mistake can be undone quickly (RFC 10026 §4.1, §4.2.2). */

import type { Config } from '@zonecut/config';
import { randomUUID } from 'node:crypto';
import { SLICE, nextRun } from '../coordinator/schedule.ts';
import type { Child } from '../state/child.ts';
import type { Store } from '../state/store.ts';

/** The TTL of its DS set, unless we shortened that. A first DS set takes the TTL of the NS set. */
export function normalTtl({
  delegation: { ds, dsTtl, nsTtl },
  dsTtls,
}: Pick<Child, 'delegation' | 'dsTtls'>): number {
  if (ds.length === 0) return dsTtls?.normal ?? nsTtl;
  return dsTtls?.short === dsTtl ? dsTtls.normal : dsTtl;
}

/** Not before the previous set has expired from caches, which may hold it with the normal TTL. */
export function restoreTime({ period }: Config['scanner']['shortTtl'], normal: number, now: number): number {
  return now + Math.max(period, normal) * 1000;
}

/** Stages the normal TTL for sets whose time has come. Returns whether there may be more. */
export function stageRestorations(store: Store, now: number): boolean {
  const due = store.children.toRestore(now, SLICE);
  for (const child of due) {
    const { delegation: before } = child;
    const { domain } = before;
    const after = { ...before, dsTtl: normalTtl(child) };
    const isShort = before.ds.length > 0 && after.dsTtl !== before.dsTtl && child.removedAt === undefined;
    // It stays on the list until it is seen to be done.
    store.children.save({ ...child, restoreAt: isShort ? nextRun(store, now) : undefined });
    if (!isShort || child.locked || store.intents.of(domain)) continue;

    const reason = `the DS set gets its normal TTL of ${after.dsTtl} s back`;
    const change = { id: randomUUID(), before, after, reason, keys: [] };
    const times = { stagedAt: now, decidedAt: now, tryAt: now };
    store.intents.save({ domain, change, kind: 'ttl', lane: 'cleared', attempts: 0, ...times });
  }
  return due.length === SLICE;
}
