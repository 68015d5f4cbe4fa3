/** The walk down the tree for one question, from the closest known delegation to the zone that holds it. */

import { holderOf, isParentSide } from '@zonecut/dnssec';
import { RRType, toOctetString, type Name } from '@zonecut/wire';
import { checkReferral, needsReferralCheck } from '../deleg/referral-check.ts';
import { addsServers, describeZone, type Delegation } from '../delegation.ts';
import { StepKind } from '../explain/trace.ts';
import type { Failure } from '../failure.ts';
import { isRedirection, Security, type Finding, type Query } from '../finding.ts';
import type { Resolution } from '../resolution.ts';
import { crossCut, noteVanishedCuts } from '../revalidation/parent-side.ts';
import { askWhileUpgrading } from '../revalidation/upgrade.ts';
import { checkIf } from '../validation/validator.ts';
import { noteChildServers } from './child-hints.ts';
import { nextProbe } from './minimisation.ts';
import { prime } from './priming.ts';
import { askZone, type Outcome } from './zone-query.ts';

export async function descend(resolution: Resolution, query: Query): Promise<Finding | Failure> {
  const { memory } = resolution.shared;
  const holder = holderOf(query.name, query.type);
  const descent = new Descent(resolution, query);
  const start = await startingPoint(resolution, query, holder);
  for (let delegation = start; ;) {
    if (delegation.kind === 'failure') return delegation;
    const asked: Delegation = delegation;
    let outcome = await askWhileUpgrading(resolution, asked, query, (each) => descent.through(each));
    if (outcome.kind === 'failure') {
      const moved =
        outcome.cause === 'unanswered' && asked === start && (await askParentAgain(resolution, asked, query));
      if (!moved) return outcome;
      outcome = moved;
    }
    noteVanishedCuts(
      resolution,
      asked.zone,
      holder,
      outcome.kind === 'delegation' ? outcome.zone : undefined,
    );
    if (outcome.kind === 'statement') {
      memory.keepFinding(outcome.about ?? query, outcome.finding);
      noteChildServers(resolution, asked, outcome);
      return outcome.finding;
    }

    const crossing = crossCut(resolution, outcome);
    const survivor = crossing.confirms ? await resolution.recall(query) : undefined;
    if (survivor) return survivor;
    delegation = crossing.confirms ? await startingPoint(resolution, query, holder) : crossing.delegation;
  }
}

/** The closest delegation that is live, and that has passed the checks which this query needs. */
async function startingPoint(
  resolution: Resolution,
  query: Query,
  name: Name,
): Promise<Delegation | Failure> {
  const { memory } = resolution.shared;
  const cached = memory.working.delegations.closest(name, resolution.startedAt);
  if (!cached) return prime(resolution);
  resolution.trace?.begin(StepKind.CACHE, 'closest delegation').end(describeZone(cached.zone));
  if (!query.validate || !needsReferralCheck(resolution, cached, holderOf(query.name, query.type)))
    return cached;

  const checked = await checkReferral(resolution, cached);
  if (checked.kind === 'rejection') return startingPoint(resolution, query, cached.zone.parent());
  if (checked.kind === 'delegation') memory.keepDelegation(checked);
  return checked;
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
  const options = { validating: query.validate ? holderOf(query.name, query.type) : undefined };
  while (outcome.kind === 'delegation' && zone.isBelow(outcome.zone))
    outcome = await askZone(resolution, outcome, question, options);
  if (outcome.kind !== 'delegation' || !outcome.zone.equals(zone) || !outcome.parent.equals(failed.parent))
    return undefined;
  const delegSet = ({ deleg }: Delegation): string | undefined =>
    deleg?.rdatas.map(toOctetString).sort().join();
  return addsServers(failed.servers, outcome.servers) || delegSet(failed) !== delegSet(outcome)
    ? outcome
    : undefined;
}

class Descent {
  private probes = 0;

  constructor(
    private readonly resolution: Resolution,
    private readonly query: Query,
  ) {}

  /** What one zone makes of the question: a referral, or the last word. */
  async through(delegation: Delegation): Promise<Outcome> {
    const { resolution, query, validating } = this;
    // A server that has the grandparent and the child, but not the parent, would answer for DS from the
    // child. Probing each label finds the parent first (RFC 4035 §4.2).
    const probes = resolution.shared.config.iterator.qnameMinimization || isParentSide(query.type);
    const early = probes ? await this.probe(delegation) : undefined;
    if (early) return early;

    const check = checkIf(query.validate, resolution, delegation.zone, query);
    return askZone(resolution, delegation, query, { check, validating, subnet: query.subnet });
  }

  private get validating(): Name | undefined {
    return this.query.validate ? holderOf(this.query.name, this.query.type) : undefined;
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
      const outcome = await askZone(resolution, delegation, question, {
        minimised: true,
        validating: this.validating,
      });
      if (outcome.kind === 'delegation') return outcome;
      if (outcome.kind === 'failure' || isRedirection(outcome.finding, name)) return undefined;
      if (outcome.finding.kind === 'nxdomain') {
        // Unsigned, this is too often a server's mistake about an empty non-terminal to act on (RFC 8020).
        const finding = await checkIf(
          query.validate,
          resolution,
          delegation.zone,
          question,
        )?.(outcome.finding);
        if (finding?.kind !== 'nxdomain' || finding.security !== Security.SECURE) return undefined;
        return { ...outcome, finding, about: question };
      }
      memory.working.uncut.set(name.key, {
        expiresAt: outcome.finding.expiresAt,
        lineage: delegation.lineage,
      });
    }
    return undefined;
  }
}
