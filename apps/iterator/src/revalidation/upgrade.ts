/** Putting a question to a zone whose own NS set is not yet known, strictly or opportunistically. */

import type { Delegation } from '../delegation.ts';
import { StepKind } from '../explain/trace.ts';
import type { Query } from '../finding.ts';
import type { Outcome } from '../recursion/zone-query.ts';
import type { Resolution } from '../resolution.ts';
import { checkChild } from './child-side.ts';
import { needsChildCheck } from './pending.ts';

/** Nothing waits for the result. */
export function upgradeAside(resolution: Resolution, delegation: Delegation): void {
  const { childChecks, onDefect } = resolution.shared;
  if (needsChildCheck(resolution, delegation) && !childChecks.has(delegation.zone.key))
    checkChild(resolution, delegation).catch(onDefect);
}

export function askWhileUpgrading(
  resolution: Resolution,
  delegation: Delegation,
  { validate }: Query,
  ask: (delegation: Delegation) => Promise<Outcome>,
): Promise<Outcome> {
  if (!needsChildCheck(resolution, delegation)) return ask(delegation);
  const { config } = resolution.shared;
  // A check's own look-ups cannot wait for checks, and keys are validated wherever they come from.
  const isStrict =
    config.iterator.revalidation === 'strict' && !resolution.isAside && !resolution.chain.isBuilding;
  if (isStrict) return askStrictly(resolution, delegation, validate, ask);
  // Only once the zone has answered: one whose servers cannot be found would cost the search twice.
  return ask(delegation).then((answered) => {
    if (answered.kind !== 'failure') upgradeAside(resolution, delegation);
    return answered;
  });
}

async function askStrictly(
  resolution: Resolution,
  delegation: Delegation,
  validate: boolean,
  ask: (delegation: Delegation) => Promise<Outcome>,
): Promise<Outcome> {
  const [outcome, child] = await Promise.all([ask(delegation), checkChild(resolution, delegation)]);
  const step = resolution.trace?.begin(StepKind.VALIDATION, `own NS set of ${delegation.zone.toString()}`);
  if (child.kind === 'failure') {
    step?.fail(child.text);
    return child.cause === 'bogus' && !validate ? outcome : child;
  }
  step?.end(child.servers.map(({ name }) => name.toString()).join(', '));
  const sharesName = child.servers.some(({ name }) =>
    delegation.servers.some((server) => server.name.equals(name)),
  );
  return sharesName ? outcome : ask({ ...delegation, childServers: child.servers });
}
