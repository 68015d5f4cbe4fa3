/** Fetching under a forward zone or a client's policy. No query leaves by a way that was not planned. */

import type { cacheV1 } from '@zonecut/contracts';
import { formatRoute } from '@zonecut/upstream';
import { Name, RRType } from '@zonecut/wire';
import type { Failure } from '../failure.ts';
import { describeQuestion, type Finding, type Query } from '../finding.ts';
import { Complaints } from '../recursion/complaints.ts';
import { descend } from '../recursion/descent.ts';
import type { Resolution, Shared } from '../resolution.ts';
import { originOf } from '../upstream/origin.ts';
import { bootstrapFor } from './bootstrap.ts';
import { ForwardQuery } from './forward-query.ts';
import { policyFailure } from './policy.ts';
import { allowsDirect, planTiers, type Tier } from './ways.ts';
import type { ForwardZone } from './zones.ts';

export async function forward(
  resolution: Resolution,
  query: Query,
  forwardZone: ForwardZone | undefined,
): Promise<Finding | Failure> {
  const { shared } = resolution;
  const zone = forwardZone?.zone ?? Name.ROOT;
  const complaints = new Complaints('forwarder');
  const tiers = await resolution.admit(zone, () => planTiers(shared, forwardZone, complaints));
  if (!Array.isArray(tiers)) return tiers;

  let recursed: Failure | undefined;
  for (const tier of tiers) {
    if (tier === 'recursion') {
      const result = await descend(resolution, query);
      if (result.kind !== 'failure' || result.cause !== 'unanswered') return result;
      recursed = result;
      continue;
    }
    const attempt = new ForwardQuery(resolution, zone, query, tier, complaints);
    const result = await resolution.admit(zone, () => attempt.run());
    if (result && result.kind !== 'failure') shared.memory.keepFinding(query, result);
    // A forwarder's SERVFAIL is its answer, and no reason to repeat the name by a less private way.
    if (result ?? attempt.heardFrom.size > 0) return result ?? complaints.summary(zone);
  }
  return recursed ?? noWay(shared, tiers, complaints, zone, describeQuestion(query));
}

/** The connection that the policy would get, found without sending a query (draft-homburg-dnsop-codcp §8.1.1). */
export async function probe(shared: Shared): Promise<cacheV1.Origin | Failure> {
  const complaints = new Complaints('forwarder');
  const tiers = await planTiers(
    shared,
    shared.forwardZones.covering({ name: Name.ROOT, type: RRType.SOA }),
    complaints,
  );
  for (const tier of tiers) {
    if (tier === 'recursion') {
      const protocol = allowsDirect(shared.policy, 'udp') ? 'udp' : 'tcp';
      return originOf({ route: { protocol, address: '', port: shared.config.iterator.serverPort } });
    }
    for (const way of tier) {
      const channel = await shared.courier.connect(way, bootstrapFor(shared));
      if (!('kind' in channel)) return originOf(channel);
      complaints.about(formatRoute(way.route), channel.text);
    }
  }
  return noWay(shared, tiers, complaints, Name.ROOT, 'the root zone');
}

function noWay(
  { policy }: Shared,
  tiers: readonly Tier[],
  complaints: Complaints,
  zone: Name,
  wanted: string,
): Failure {
  const summary = complaints.summary(zone);
  if (!policy || summary.cause === 'overload') return summary;
  const wasTried = tiers.length > 0 || complaints.any;
  return policyFailure(
    wasTried ? summary.text : `no upstream for ${wanted} has a transport that the policy allows`,
  );
}
