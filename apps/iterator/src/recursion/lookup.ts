/** One name and type: from the built-in zones, the cache, or the servers, in that order. */

import { holderOf } from '@zonecut/dnssec';
import { RRType } from '@zonecut/wire';
import { StepKind } from '../explain/trace.ts';
import type { Failure } from '../failure.ts';
import {
  amended,
  describeFinding,
  describeQuestion,
  describeSecurity,
  Security,
  type Finding,
  type Query,
} from '../finding.ts';
import { forward } from '../forwarding/forward.ts';
import { admits } from '../forwarding/policy.ts';
import type { Resolution } from '../resolution.ts';
import { specialUseAnswer } from '../special-use.ts';
import { descend } from './descent.ts';

export async function lookup(resolution: Resolution, query: Query): Promise<Finding | Failure> {
  const step = resolution.trace?.begin(StepKind.LOOKUP, describeQuestion(query));
  const asked = underAnchors(resolution, query);
  const found = (await fromMemory(resolution, asked, false)) ?? (await fetch(resolution, asked));
  const result = asked === query || found.kind === 'failure' ? found : asUnanchored(found);
  if (result.kind === 'failure') step?.fail(result.text);
  else step?.end(`${describeFinding(result)}, ${describeSecurity(result.security)}`);
  return result;
}

function fetch(resolution: Resolution, query: Query): Promise<Finding | Failure> {
  const { forwardZones, policy } = resolution.shared;
  const forwardZone = forwardZones.covering(query);
  return (forwardZone ?? policy) ? forward(resolution, query, forwardZone) : descend(resolution, query);
}

export async function recall(
  resolution: Resolution,
  query: Query,
  { allowStale }: { allowStale: boolean },
): Promise<Finding | undefined> {
  const asked = underAnchors(resolution, query);
  const found = await fromMemory(resolution, asked, allowStale);
  return asked === query || !found ? found : asUnanchored(found);
}

/**
 * The same query, if a trust anchor applies. Otherwise data is fetched and cached as unchecked and only reported as
 * insecure, so that the cache holds nothing that a change of anchors would make wrong. Signatures have none of their own.
 */
function underAnchors({ shared }: Resolution, query: Query): Query {
  const isAnchored = query.type !== RRType.RRSIG && shared.anchors.covering(holderOf(query.name, query.type));
  return isAnchored ? query : { ...query, validate: false };
}

function asUnanchored(finding: Finding): Finding {
  return amended(finding, { security: Security.INSECURE });
}

function fromMemory(resolution: Resolution, query: Query, allowStale: boolean): Promise<Finding | undefined> {
  const { memory, config, clock, forwardZones, stubZones, policy } = resolution.shared;
  const forwarded = (forwardZones.covering(query) ?? stubZones.covering(holderOf(query.name, query.type)))
    ?.zone;
  const builtIn = specialUseAnswer(query, clock.now(), { enabled: config.iterator.localZones, forwarded });
  if (builtIn) {
    resolution.trace?.begin(StepKind.CACHE, 'special-use zone').end(describeFinding(builtIn));
    return Promise.resolve(builtIn);
  }
  // The public tree's denials say nothing about a zone that the operator sends elsewhere.
  const allowDeduced =
    query.validate && config.iterator.aggressiveNsec && !policy && (forwarded?.isRoot ?? true);
  const recalled = memory.recall(query, { allowStale, allowDeduced });
  return policy || resolution.trace
    ? recalled.then((found) => found && admitted(resolution, query, found))
    : recalled;
}

function admitted({ shared, trace }: Resolution, query: Query, found: Finding): Finding | undefined {
  if (shared.policy && !admits(shared.policy, found.origin)) return undefined;
  trace
    ?.begin(StepKind.CACHE, `${describeQuestion(query)} from cache`)
    .end(describeCached(found, shared.clock.now()));
  return found;
}

function describeCached(finding: Finding, now: number): string {
  const source = finding.origin ? `from ${finding.origin.server}` : 'deduced from signed denials';
  const seconds = Math.ceil((finding.expiresAt - now) / 1000);
  return `${describeFinding(finding)} ${source}, ${seconds > 0 ? `${seconds} s left` : 'stale'}`;
}
