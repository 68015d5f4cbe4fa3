/** Turns a report into the intent to change the parent. The latest report always has the last word. */

import { scannerV1 } from '@zonecut/contracts';
import { randomUUID } from 'node:crypto';
import { agreeOn } from '../coordinator/belief.ts';
import type { Child, Part, Request } from '../state/child.ts';
import type { Store } from '../state/store.ts';
import type { Target } from '../targets/target.ts';
import { isChange } from '../verdicts.ts';
import { countChange } from './brake.ts';
import { dropIntent } from './outcomes.ts';
import { normalTtl } from './short-ttl.ts';

export type Ability = Pick<Target, 'setsTtl'>;

interface Scan {
  readonly report: scannerV1.Report;
  readonly request: Request | undefined;
  readonly target: Ability;
}

interface Proposal {
  readonly kind: Part;
  readonly decision: scannerV1.Decision;
  readonly after: scannerV1.Delegation;
}

interface Staged {
  readonly withheld?: string;
  /** Set if this change tripped the brake. */
  readonly paused?: string;
}

export function stage(store: Store, child: Child, scan: Scan, now: number): Staged {
  const { delegation: before } = child;
  const { domain } = before;
  const { report, request } = scan;
  const proposal = child.locked ? undefined : proposalOf(store, child, scan);
  const earlier = store.intents.of(domain);
  if (!proposal) {
    if (earlier?.kind !== 'ttl')
      dropIntent(store, domain, 'dropped', 'the latest scan does not ask for it', now);
    const isWithheld = child.locked && (isChange(report.cds) || isChange(report.csync));
    return { withheld: isWithheld ? 'it is locked' : undefined };
  }

  const { kind, decision, after } = proposal;
  const renewed = { decidedAt: report.scannedAt, freshness: decision.freshness };
  if (earlier?.kind === kind && earlier.change.after && agreeOn(kind, earlier.change.after, after)) {
    store.intents.save({ ...earlier, ...renewed, tryAt: now });
    return {};
  }
  dropIntent(store, domain, 'dropped', 'the latest scan asks for another change', now);
  // What the parent publishes is in doubt, so the applier asks for a new scan once it knows.
  if (store.applying.has(domain)) return {};
  const paused = countChange(store, child, now);
  store.intents.save({
    ...renewed,
    domain,
    kind,
    change: {
      id: randomUUID(),
      before,
      after,
      reason: decision.reason,
      keys: kind === 'ds' ? decision.keys : [],
    },
    lane: request ? 'requested' : 'scheduled',
    isFollowUp: request?.by === 'follow-up',
    attempts: 0,
    stagedAt: now,
    tryAt: now,
  });
  return { paused };
}

/** One part at a time, so that a crash or a refusal leaves no half of a change. The next scan decides the other again. */
function proposalOf(
  store: Store,
  child: Child,
  { report: { cds, csync }, target }: Scan,
): Proposal | undefined {
  const { delegation } = child;
  // Without a DS set, the CSYNC record could not be validated again.
  const isCsyncFirst = cds?.verdict === scannerV1.Verdict.DELETE && isChange(csync);
  if (cds && isChange(cds) && !isCsyncFirst) {
    const normal = normalTtl(child);
    const dsTtl = target.setsTtl ? Math.min(normal, store.settings.shortTtl.ttl) : normal;
    const ds = cds.verdict === scannerV1.Verdict.DELETE ? [] : cds.ds;
    return { kind: 'ds', decision: cds, after: { ...delegation, ds, dsTtl: ds.length > 0 ? dsTtl : 0 } };
  }
  if (csync?.verdict !== scannerV1.Verdict.UPDATE) return undefined;
  return { kind: 'ns', decision: csync, after: { ...delegation, ns: csync.ns, glue: csync.glue } };
}
