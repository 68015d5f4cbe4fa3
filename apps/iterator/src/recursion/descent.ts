/** The walk down the tree for one question, from the closest known delegation to the zone that holds it. */

import { holderOf } from '@zonecut/dnssec';
import { RRType, type Name } from '@zonecut/wire';
import { addsServers, describeZone, nameServersIn, type Delegation } from '../delegation.ts';
import { StepKind } from '../explain/trace.ts';
import type { Failure } from '../failure.ts';
import { isRedirection, Rank, Security, type Finding, type Query } from '../finding.ts';
import type { Resolution } from '../resolution.ts';
import { validateFinding } from '../validation/validator.ts';
import { nextProbe } from './minimisation.ts';
import { prime } from './priming.ts';
import type { Statement } from './reply.ts';
import { askZone, type Check, type Outcome } from './zone-query.ts';

export async function descend(resolution: Resolution, query: Query): Promise<Finding | Failure> {
  const { memory } = resolution.shared;
  const cached = memory.working.delegations.closest(holderOf(query.name, query.type), resolution.startedAt);
  if (cached) resolution.trace?.begin(StepKind.CACHE, 'closest delegation').end(describeZone(cached.zone));

  const descent = new Descent(resolution, query);
  let outcome: Outcome = cached ?? (await prime(resolution));
  while (outcome.kind === 'delegation') {
    const delegation: Delegation = outcome;
    outcome = await descent.through(delegation);
    if (outcome.kind === 'failure' && outcome.cause === 'unanswered' && delegation === cached) {
      outcome = (await askParentAgain(resolution, delegation, query)) ?? outcome;
    }
    if (outcome.kind === 'delegation') memory.keepDelegation(outcome);
  }
  return outcome.kind === 'failure' ? outcome : outcome.finding;
}

/**
 * A zone whose cached servers all fail may have moved (RFC 8767 §5). The parent is asked with back-off, so
 * that an outage of the child does not become a flood for the parent (RFC 9520 §3.3).
 */
async function askParentAgain(
  resolution: Resolution,
  failed: Delegation,
  query: Query,
): Promise<Delegation | undefined> {
  const { memory, parentChecks } = resolution.shared;
  const { zone } = failed;
  if (zone.isRoot || resolution.budget.isOutOfTime || parentChecks.active(zone.key)) return undefined;
  parentChecks.failed(zone.key, undefined);
  let outcome: Outcome =
    (await memory.closestDelegation(zone.parent(), resolution.startedAt)) ?? (await prime(resolution));
  const question = {
    name: resolution.shared.config.iterator.qnameMinimization ? zone : query.name,
    type: RRType.A,
  };
  while (outcome.kind === 'delegation' && zone.isBelow(outcome.zone))
    outcome = await askZone(resolution, outcome, question);
  const hasMoved =
    outcome.kind === 'delegation' &&
    outcome.zone.equals(zone) &&
    addsServers(failed.servers, outcome.servers);
  return hasMoved && outcome.kind === 'delegation' ? outcome : undefined;
}

class Descent {
  private probes = 0;

  constructor(
    private readonly resolution: Resolution,
    private readonly query: Query,
  ) {}

  /** What one zone makes of the question: a referral, or the last word. */
  async through(delegation: Delegation): Promise<Outcome> {
    const { resolution, query } = this;
    // A server that has the grandparent and the child, but not the parent, would answer for DS from the
    // child. Probing each label finds the parent first (RFC 4035 §4.2).
    const probes = resolution.shared.config.iterator.qnameMinimization || query.type === RRType.DS;
    const early = probes ? await this.probe(delegation) : undefined;
    if (early) return early;

    const outcome = await askZone(resolution, delegation, query, {
      check: this.checkFor(delegation.zone, query),
    });
    if (outcome.kind === 'statement') {
      resolution.shared.memory.keepFinding(query, outcome.finding);
      this.noteChildServers(delegation, outcome);
    }
    return outcome;
  }

  /**
   * Asks about ever longer ancestors of the name (RFC 9156 §3). Undefined means that the full question
   * should be asked, which is also the way round every kind of server that minimisation upsets.
   */
  private async probe(delegation: Delegation): Promise<Outcome | undefined> {
    const { resolution, query } = this;
    const { memory } = resolution.shared;
    let name: Name | undefined = delegation.zone;
    while ((name = nextProbe(query.name, name.labelCount, this.probes))) {
      this.probes++;
      if (memory.working.uncut.get(name.key, resolution.startedAt)) continue;
      const question = { name, type: RRType.A };
      const outcome = await askZone(resolution, delegation, question, { minimised: true });
      if (outcome.kind === 'delegation') return outcome;
      if (outcome.kind === 'failure' || isRedirection(outcome.finding, name)) return undefined;
      if (outcome.finding.kind === 'nxdomain') {
        // Unsigned, this is too often a server's mistake about an empty non-terminal to act on (RFC 8020).
        const finding = await this.checkFor(delegation.zone, question)?.(outcome.finding);
        if (finding?.kind !== 'nxdomain' || finding.security !== Security.SECURE) return undefined;
        memory.keepFinding(question, finding);
        return { ...outcome, finding };
      }
      memory.working.uncut.set(name.key, { expiresAt: outcome.finding.expiresAt });
    }
    return undefined;
  }

  private checkFor(zone: Name, question: Pick<Query, 'name' | 'type'>): Check | undefined {
    return this.query.validate
      ? (finding) => validateFinding(this.resolution, zone, question, finding)
      : undefined;
  }

  /** Where the child names other servers than the parent does, they are kept for when the parent's fail. */
  private noteChildServers(delegation: Delegation, { apex, finding }: Statement): void {
    const servers = apex && nameServersIn(apex.ns, apex.addresses);
    if (!servers || !addsServers(delegation.servers, servers)) return;
    const addresses = apex.addresses.filter(
      ({ name, type }) =>
        (type === RRType.A || type === RRType.AAAA) && servers.some((server) => server.name.equals(name)),
    );
    for (const records of [apex.ns, ...addresses]) {
      const isAuthority = records === apex.ns && finding.rank === Rank.AUTHORITATIVE_ANSWER;
      this.resolution.shared.memory.keepFinding(records, {
        kind: 'records',
        records,
        authority: [],
        rank: isAuthority ? Rank.AUTHORITY : Rank.ADDITIONAL,
        security: Security.UNSPECIFIED,
        expiresAt: records.expiresAt,
        staleUntil: 0,
        origin: finding.origin,
      });
    }
  }
}
