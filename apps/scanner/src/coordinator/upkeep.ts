import type { Store } from '../state/store.ts';
import { SLICE, pullForward } from './schedule.ts';

/** A slice of the work that keeps the state small and the schedule right. Returns whether there may be more. */
export function tidy(store: Store, now: number): boolean {
  const expiry = now - store.settings.retention * 1000;
  const pruned = store.trail.prune(expiry, SLICE) + store.children.prune(expiry, SLICE);
  return pullForward(store, now) || pruned > 0;
}
