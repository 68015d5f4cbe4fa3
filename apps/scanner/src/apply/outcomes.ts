/** What becomes of an intent. */

import { scannerV1 } from '@zonecut/contracts';
import { agreeOn, supersede } from '../coordinator/belief.ts';
import { request, revokeLease } from '../coordinator/schedule.ts';
import type { Child } from '../state/child.ts';
import type { Intent, Withdrawal } from '../state/intents.ts';
import type { Store } from '../state/store.ts';
import { restoreTime } from './short-ttl.ts';

/** Before the scan that follows a second change in a row, so that a child that keeps changing cannot spin. */
const BREATHER_MS = 5 * 60_000;

const NO_RECOLLECTION = scannerV1.Recollection.decode(new Uint8Array());

/** One that is with the target cannot be called back, so it is only marked until the outcome is in. */
export function dropIntent(
  store: Store,
  domain: string,
  action: Withdrawal['action'],
  why: string,
  now: number,
): void {
  const intent = store.intents.of(domain);
  if (!intent) return;
  if (store.applying.has(domain)) {
    store.intents.save({ ...intent, withdrawal: { action, why } });
    return;
  }
  const isInDoubt = action === 'dropped' && intent.attempts > 0;
  const detail = isInDoubt ? `${why}; it was sent, and may have been made` : why;
  store.intents.remove(domain);
  store.trail.add(domain, now, { action, detail, change: intent.change });
}

/** The caller saves the child. */
export function recordApplied(store: Store, child: Child, intent: Intent, now: number): void {
  const { domain, kind, change, freshness } = intent;
  const { before = child.delegation, after = before } = change;
  store.intents.remove(domain);
  store.trail.add(domain, now, { action: 'applied', detail: change.reason, change });
  if (kind === 'ttl') {
    child.delegation = { ...child.delegation, dsTtl: after.dsTtl };
    child.restoreAt = undefined;
    return;
  }

  // Unless another channel has changed it again while the target was answering.
  if (agreeOn(kind, child.delegation, before)) Object.assign(child, supersede(child, kind, after, now));
  const recollection = child.recollection ?? NO_RECOLLECTION;
  if (kind === 'ds') {
    child.recollection = { ...recollection, cdsApplied: freshness ?? recollection.cdsApplied };
    if (child.dsTtls) child.restoreAt &&= restoreTime(store.settings.shortTtl, child.dsTtls.normal, now);
  } else {
    child.recollection = { ...recollection, csyncApplied: freshness ?? recollection.csyncApplied };
    child.approved = undefined;
  }

  revokeLease(child);
  if (intent.isFollowUp) child.dueAt = Math.min(child.dueAt, now + BREATHER_MS);
  else request(child, { at: now, by: 'follow-up', detail: 'after a change' });
}
