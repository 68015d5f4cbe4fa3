/** What the parent publishes, when the source of delegations may lag behind our own changes. */

import type { scannerV1 } from '@zonecut/contracts';
import { createHash } from 'node:crypto';
import { glueOf, ownHosts } from '../parent/delegation.ts';
import type { Part, Superseded } from '../state/child.ts';

type Delegation = scannerV1.Delegation;

export interface Belief {
  readonly delegation: Delegation;
  readonly superseded?: readonly Superseded[];
}

/** A source that lags by more changes than this still shows the first of them, which is kept. */
const MAX_SUPERSEDED = 16;

/** TTLs are no part of it, nor are the addresses of servers outside the child. */
function fingerprint(delegation: Delegation, part: Part): string {
  const { ds, ns } = delegation;
  const data = part === 'ds' ? ds : [ns, ownHosts(delegation).map((host) => glueOf(delegation, host))];
  return createHash('sha256').update(JSON.stringify(data)).digest('base64').slice(0, 22);
}

export function agreeOn(part: Part, a: Delegation, b: Delegation): boolean {
  return fingerprint(a, part) === fingerprint(b, part);
}

function withPart(base: Delegation, part: Part, { ds, dsTtl, ns, glue, nsTtl }: Delegation): Delegation {
  return part === 'ds' ? { ...base, ds, dsTtl } : { ...base, ns, glue, nsTtl };
}

/** After we have made the parent publish that part of `after`. */
export function supersede(
  { delegation, superseded = [] }: Belief,
  part: Part,
  after: Delegation,
  at: number,
): Belief {
  const all = [...superseded, { part, fingerprint: fingerprint(delegation, part), at }];
  return {
    delegation: withPart(delegation, part, after),
    superseded: all.length > MAX_SUPERSEDED ? all.toSpliced(1, 1) : all,
  };
}

/**
 * The source is believed, except where it shows what we have replaced. It must show a change that was made before
 * `owedBefore`; if it does not, another channel has undone that.
 */
export function reconcile(belief: Belief, listed: Delegation, owedBefore: number): Belief {
  let delegation = listed;
  const superseded: Superseded[] = [];
  for (const part of ['ds', 'ns'] as const) {
    const replaced = belief.superseded?.filter((each) => each.part === part) ?? [];
    const shown = replaced.findIndex(
      (each) => each.fingerprint === fingerprint(listed, part) && each.at >= owedBefore,
    );
    if (shown < 0) continue;
    delegation = withPart(delegation, part, belief.delegation);
    superseded.push(...replaced.slice(shown));
  }
  return { delegation, superseded: superseded.length > 0 ? superseded : undefined };
}
