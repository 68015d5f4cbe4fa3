/** Learning the root's servers from the root itself (RFC 8109). */

import { Name, RRType } from '@zonecut/wire';
import { nameServersIn, type Delegation } from '../delegation.ts';
import { StepKind } from '../explain/trace.ts';
import type { Failure } from '../failure.ts';
import type { Resolution } from '../resolution.ts';
import { askZone } from './zone-query.ts';

/** How long the hints serve when the root answers but gives no usable NS set. */
const RETRY_AFTER_MS = 60_000;

export async function prime(resolution: Resolution): Promise<Delegation | Failure> {
  const { hints, memory, health, clock } = resolution.shared;
  const step = resolution.trace?.begin(StepKind.LOOKUP, 'find the root servers');
  const outcome = await askZone(resolution, hints, { name: Name.ROOT, type: RRType.NS });

  const heardFrom = (address: string): boolean => health.hasRepliedSince(address, resolution.startedAt);
  if (outcome.kind === 'failure' && !hints.servers.some(({ addresses }) => addresses.some(heardFrom))) {
    step?.fail(outcome.text);
    return outcome;
  }
  const apex = outcome.kind === 'statement' ? outcome.apex : undefined;
  const servers = apex
    ? nameServersIn(apex.ns, apex.addresses).filter(({ addresses }) => addresses.length > 0)
    : [];
  const root =
    apex && servers.length > 0
      ? { ...hints, servers, expiresAt: apex.ns.expiresAt }
      : { ...hints, expiresAt: clock.now() + RETRY_AFTER_MS };
  memory.keepDelegation(root);
  step?.end(root.servers.map(({ name }) => name.toString()).join(', '));
  return root;
}
