/** Following a DELEG set's aliases to its servers, lazily: a provider is looked up only if those before it fail. */

import type { RRset } from '@zonecut/contracts';
import { Ede, typeName, type Name } from '@zonecut/wire';
import { shuffled } from '../environment.ts';
import { failure, type Failure } from '../failure.ts';
import { describeFinding, Rank } from '../finding.ts';
import { followAliases } from '../recursion/aliases.ts';
import type { Complaints } from '../recursion/complaints.ts';
import { whileLocating } from '../recursion/server-addresses.ts';
import type { Resolution } from '../resolution.ts';
import { leadsIn, type Indirection, type Target } from './records.ts';

/** Four look-ups, of which the referral is the first (draft-dnsop-deleg-00 §2.2.2). A CNAME counts as one. */
const MAX_INDIRECTIONS = 3;

export class DelegTargets {
  constructor(
    private readonly resolution: Resolution,
    private readonly zone: Name,
    /** An alias decides whose certificate is trusted, so it is validated whenever the answer will be. */
    private readonly validate: boolean,
    private readonly complaints: Complaints,
  ) {}

  /** Groups of equally preferred servers: the set's own by priority, then each provider's in random order. */
  async *of(rrset: RRset, lookupsLeft = MAX_INDIRECTIONS): AsyncGenerator<Target[]> {
    const leads = leadsIn(rrset, this.zone);
    if (leads.length === 0)
      this.complaints.aboutHost(rrset.name, unusable(`has no usable ${typeName(rrset.type)} record`));
    const targets = leads.filter((lead) => lead.kind === 'server');
    for (const priority of [...new Set(targets.map((target) => target.priority))].sort((a, b) => a - b)) {
      yield targets.filter((target) => target.priority === priority);
    }
    for (const lead of shuffled(
      leads.filter((each) => each.kind === 'indirection'),
      this.resolution.shared.random,
    )) {
      const found = await whileLocating(this.resolution, this.zone, () => this.follow(lead, lookupsLeft));
      if ('kind' in found) this.complaints.aboutHost(lead.name, found);
      else yield* this.of(found.rrset, found.lookupsLeft);
    }
  }

  private async follow(
    { name, type }: Indirection,
    allowed: number,
  ): Promise<{ rrset: RRset; lookupsLeft: number } | Failure> {
    const { resolution, validate } = this;
    let lookupsLeft = allowed;
    const query = { name, type, validate, minRank: Rank.NON_AUTHORITATIVE_ANSWER, freshUntil: 0 };
    const queriesBefore = resolution.budget.upstreamQueries;
    const chain = await followAliases(query, async (link) => {
      if (lookupsLeft-- === 0)
        return unusable(`the delegation needs more than ${MAX_INDIRECTIONS + 1} look-ups`);
      return resolution.budget.takeServerLookup()
        ? resolution.lookup(link)
        : unusable('too many names failed');
    });
    if (chain.kind === 'chain' && chain.last.kind === 'records' && chain.last.records.type === type) {
      return { rrset: chain.last.records, lookupsLeft };
    }
    if (resolution.budget.upstreamQueries > queriesBefore) resolution.budget.countFailedServerLookup();
    if (chain.kind === 'failure') return { ...chain, text: `was not followed: ${chain.text}` };
    return unusable(`has no ${typeName(type)} record (${describeFinding(chain.last)})`);
  }
}

function unusable(text: string): Failure {
  return failure('unanswered', Ede.NO_REACHABLE_AUTHORITY, text);
}
