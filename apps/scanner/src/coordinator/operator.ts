/** Locks and approvals. The caller saves the child. */

import { Status, StatusError } from '@zonecut/bus';
import { dropIntent } from '../apply/outcomes.ts';
import type { Child } from '../state/child.ts';
import type { Store } from '../state/store.ts';
import { request } from './schedule.ts';

/** A change that is with the target at this moment cannot be called back. */
export function setLock(store: Store, child: Child, locked: boolean, now: number): void {
  const { domain } = child.delegation;
  if (child.locked === locked) return;
  child.locked = locked;
  store.trail.add(domain, now, { action: locked ? 'locked' : 'unlocked', detail: 'by the operator' });
  if (locked) dropIntent(store, domain, 'dropped', 'it is locked', now);
  else request(child, { at: now, by: 'operator', detail: 'after unlocking' });
}

/** The change is made only if a new scan finds the same proposal (RFC 7477 §3). */
export function approve(store: Store, child: Child, proposal: string, now: number): void {
  const { domain } = child.delegation;
  const waiting = store.children.report(domain)?.csync;
  if (!waiting?.needsApproval)
    throw new StatusError(Status.FAILED_PRECONDITION, `${domain} has no CSYNC that waits for approval`);
  if (proposal !== '' && proposal !== waiting.proposal)
    throw new StatusError(
      Status.FAILED_PRECONDITION,
      `${domain} now proposes something else: ${waiting.proposal}`,
    );
  child.approved = waiting.proposal;
  store.trail.add(domain, now, {
    action: 'approved',
    detail: `proposal ${waiting.proposal}: NS ${waiting.ns.join(' ')}`,
  });
  request(child, { at: now, by: 'operator', detail: 'after approval' });
}
