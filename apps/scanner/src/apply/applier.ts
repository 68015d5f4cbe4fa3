/**
 * Takes intents to the target. An intent is on disk before the target is called, and goes only in the commit that
 * records the outcome. After a crash between the two it is sent again, and the target finds it done or does it.
 */

import { SpanStatusCode, trace } from '@opentelemetry/api';
import type { Telemetry } from '@zonecut/telemetry';
import { request } from '../coordinator/schedule.ts';
import type { Child } from '../state/child.ts';
import type { Intent } from '../state/intents.ts';
import type { Store } from '../state/store.ts';
import type { Target } from '../targets/target.ts';
import { dropIntent, recordApplied } from './outcomes.ts';
import { normalTtl, restoreTime } from './short-ttl.ts';

/** A child may have moved on since an older scan, as during a pause or the target's outage, so it is asked again. */
const MAX_DECISION_AGE_MS = 3_600_000;

/** After a failure of unknown outcome, the wait doubles from the first of these to the second. */
const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 300_000;

const AFTER_WITHDRAWAL = 'after a change that was called off';

export interface Outcome {
  readonly kind: 'applied' | 'overtaken' | 'refused' | 'failed';
  readonly reason: string;
}

/** Tells the active span, if there is one. */
export function noteOutcome(outcome: Outcome | undefined): void {
  const span = trace.getActiveSpan()?.setAttribute('zonecut.outcome', outcome?.kind ?? 'not sent');
  if (outcome?.kind === 'failed' || outcome?.kind === 'refused')
    span?.setStatus({ code: SpanStatusCode.ERROR, message: outcome.reason });
}

export class Applier {
  constructor(
    private readonly store: Store,
    private readonly target: Target,
    private readonly log: Telemetry['log'],
  ) {}

  /** An intent that may go now: one whose run is complete, so that the brake has seen all of it. */
  next(now: number): Intent | undefined {
    const { intents, children } = this.store;
    if (this.store.fact('brake').paused) return undefined;
    return (
      intents.firstReady('requested', children.firstAskedAt, now) ??
      intents.firstReady('scheduled', children.firstDueAt, now) ??
      intents.firstReady('cleared', Infinity, now)
    );
  }

  /** Undefined if it may no longer go. Rejects only if the store fails. */
  async apply({ domain, change }: Intent): Promise<Outcome | undefined> {
    const { store } = this;
    try {
      const intent = await store.write((now) => this.begin(domain, change.id, now));
      if (!intent) return undefined;
      const outcome = await this.send(intent);
      await store.write((now) => this.finish(domain, change.id, outcome, now));
      const level = outcome.kind === 'applied' ? 'info' : 'warn';
      this.log[level]({ domain, outcome: outcome.kind, reason: outcome.reason }, 'a change was sent');
      return outcome;
    } finally {
      store.applying.delete(domain);
    }
  }

  private begin(domain: string, id: string, now: number): Intent | undefined {
    const { store } = this;
    const [intent, child] = [store.intents.of(domain), store.children.find(domain)];
    if (intent?.change.id !== id || store.fact('brake').paused) return undefined;
    if (!child || child.locked) {
      dropIntent(store, domain, 'dropped', child ? 'it is locked' : 'the parent no longer delegates it', now);
      return undefined;
    }
    if (intent.withdrawal) {
      dropIntent(store, domain, intent.withdrawal.action, intent.withdrawal.why, now);
      this.scanAgain(child, AFTER_WITHDRAWAL, now);
      return undefined;
    }
    if (intent.kind !== 'ttl' && now - intent.decidedAt > MAX_DECISION_AGE_MS) {
      this.scanAgain(child, 'to confirm a change that had to wait', now);
      store.intents.save({ ...intent, lane: 'cleared', tryAt: undefined });
      return undefined;
    }

    // Noted now, since the outcome may never be known.
    const [normal, { ds = [], dsTtl = 0 } = {}] = [normalTtl(child), intent.change.after];
    if (intent.kind === 'ds' && ds.length > 0 && dsTtl < normal) {
      const restoreAt = restoreTime(store.settings.shortTtl, normal, now);
      store.children.save({ ...child, dsTtls: { short: dsTtl, normal }, restoreAt });
    }
    const sent: Intent = { ...intent, lane: 'cleared', attempts: intent.attempts + 1 };
    store.intents.save(sent);
    store.applying.add(domain);
    return sent;
  }

  private async send({ change }: Intent): Promise<Outcome> {
    try {
      const outcome = await this.target.apply(change);
      return 'reason' in outcome ? outcome : { kind: 'applied', reason: change.reason };
    } catch (error) {
      return { kind: 'failed', reason: error instanceof Error ? error.message : String(error) };
    }
  }

  private finish(domain: string, id: string, { kind, reason }: Outcome, now: number): void {
    const { store } = this;
    const [intent, child] = [store.intents.of(domain), store.children.find(domain)];
    store.applying.delete(domain);
    // The source may have shown the outcome first.
    if (!child || intent?.change.id !== id) return;

    if (kind === 'failed') {
      const wait = Math.min(FIRST_RETRY_MS * 2 ** (intent.attempts - 1), LAST_RETRY_MS);
      store.intents.save({ ...intent, tryAt: intent.withdrawal ? now : now + wait });
      store.trail.add(domain, now, { action: 'failed', detail: reason, change: intent.change, gist: id });
      return;
    }
    if (kind === 'applied') {
      recordApplied(store, child, intent, now);
      store.children.save(child);
    } else dropIntent(store, domain, kind, reason, now);
    if (intent.withdrawal) this.scanAgain(child, AFTER_WITHDRAWAL, now);
  }

  private scanAgain(child: Child, detail: string, at: number): void {
    request(child, { at, by: 'follow-up', detail });
    this.store.children.save(child);
  }
}
