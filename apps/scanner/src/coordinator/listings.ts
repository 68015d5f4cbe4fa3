/** Takes in what the source says that the parent publishes. A change by another channel always wins. */

import { scannerV1 } from '@zonecut/contracts';
import { dropIntent, recordApplied } from '../apply/outcomes.ts';
import type { Child } from '../state/child.ts';
import type { Intent } from '../state/intents.ts';
import type { Store } from '../state/store.ts';
import { agreeOn, reconcile } from './belief.ts';
import { revokeLease, runStart } from './schedule.ts';

/** `asOf` is when the source was written. */
export function takeListing(store: Store, listed: scannerV1.Delegation, asOf: number, now: number): void {
  if (store.children.isCurrent(listed)) return;
  const child = store.children.recall(listed.domain);
  const dueAt = runStart(store, now);
  if (!child) {
    store.children.save({
      listed,
      delegation: listed,
      locked: false,
      verdict: scannerV1.Verdict.UNSPECIFIED,
      dueAt,
    });
    return;
  }

  const owedBefore = asOf - store.settings.publishDelay * 1000;
  const intent = store.intents.of(listed.domain);
  // Not by `listed` alone: a stale source shows the very data that a rollback is to bring back.
  if (intent && isMade(intent, reconcile(child, listed, owedBefore).delegation))
    recordApplied(store, child, intent, now);

  const before = child.delegation;
  Object.assign(child, { listed }, reconcile(child, listed, owedBefore));
  const isSame = agreeOn('ds', before, child.delegation) && agreeOn('ns', before, child.delegation);
  if (child.removedAt !== undefined) readmit(child, isSame, dueAt);
  if (!isSame) yieldToOtherChannel(store, child, before, now);
  store.children.save(child);
}

function isMade({ kind, attempts, change: { after } }: Intent, published: scannerV1.Delegation): boolean {
  return attempts > 0 && kind !== 'ttl' && after !== undefined && agreeOn(kind, published, after);
}

/** With other data, the name may have another holder, whose serials have nothing to do with the old ones. */
function readmit(child: Child, isSame: boolean, dueAt: number): void {
  Object.assign(child, { removedAt: undefined, dueAt });
  if (!isSame) child.recollection = undefined;
}

function yieldToOtherChannel(store: Store, child: Child, before: scannerV1.Delegation, now: number): void {
  const after = child.delegation;
  const detail = 'another channel changed the delegation';
  dropIntent(store, after.domain, 'overtaken', detail, now);
  const change = { id: '', before, after, reason: detail, keys: [] };
  store.trail.add(after.domain, now, { action: 'redelegated', detail, change });
  revokeLease(child);
  child.approved = undefined;
  child.dueAt = runStart(store, now);
}

export function takeRemoval(store: Store, domain: string, now: number): void {
  const child = store.children.find(domain);
  if (!child) return;
  const detail = 'the parent no longer delegates it';
  dropIntent(store, domain, 'overtaken', detail, now);
  store.trail.add(domain, now, { action: 'removed', detail });
  store.children.save({
    ...child,
    removedAt: now,
    lease: undefined,
    request: undefined,
    approved: undefined,
  });
}
