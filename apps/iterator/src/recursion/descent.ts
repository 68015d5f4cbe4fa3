/** The walk down the tree for one question, from the closest known delegation to the zone that holds it. */

import { holderOf, isParentSide } from '@zonecut/dnssec';
import { RRType, toOctetString, type Name } from '@zonecut/wire';
import { needsReferralCheck } from '../deleg/referral-check.ts';
import { addsServers, describeZone, type Delegation } from '../delegation.ts';
import { StepKind } from '../explain/trace.ts';
import type { Failure } from '../failure.ts';
import { isRedirection, Security, type Finding, type Query } from '../finding.ts';
import type { Resolution } from '../resolution.ts';
import { crossCut, noteVanishedCuts } from '../revalidation/parent-side.ts';
import { askWhileUpgrading, upgradeAside } from '../revalidation/upgrade.ts';
import { checkIf } from '../validation/validator.ts';
import { noteChildServers } from './child-hints.ts';
import { nextProbe } from './minimisation.ts';
import { prime } from './priming.ts';
import type { Statement } from './reply.ts';
import { askZone, type Outcome } from './zone-query.ts';

export async function descend(resolution: Resolution, query: Query): Promise<Finding | Failure> {
  const start = startAtHand(resolution, query) ?? (await startingPoint(resolution, query));
  if (start.kind === 'failure') return start;
  const descent = new Descent(resolution, query);
  const first = await descent.through(start);
  if (first.kind === 'statement') return descent.conclude(start, first);
  if (first.kind === 'delegation') return await descent.onwards(start, first);
  return (first.cause === 'unanswered' && (await descent.afresh(start))) || first;
}

/**
 * The closest delegation that is live and has passed the checks which this query needs. An unchecked one
 * cannot be checked where it lies, since a forged referral higher up may have led to it.
 */
async function startingPoint(
  resolution: Resolution,
  query: Query,
  above?: Delegation,
): Promise<Delegation | Failure> {
  const { shared, startedAt } = resolution;
  const cached = above
    ? await shared.memory.closestDelegation(above.zone.parent(), startedAt)
    : closestHeld(resolution, query);
  return (
    startFrom(resolution, query, cached) ??
    (cached ? startingPoint(resolution, query, cached) : prime(resolution))
  );
}

/** The starting point, if it takes no waiting. */
function startAtHand(resolution: Resolution, query: Query): Delegation | undefined {
  return startFrom(resolution, query, closestHeld(resolution, query));
}

function closestHeld({ shared, startedAt }: Resolution, { name, type }: Query): Delegation | undefined {
  return shared.memory.working.delegations.closest(holderOf(name, type), startedAt);
}

function startFrom(
  resolution: Resolution,
  query: Query,
  cached: Delegation | undefined,
): Delegation | undefined {
  const { shared, trace } = resolution;
  const holder = holderOf(query.name, query.type);
  const stub = shared.stubZones.covering(holder);
  if (stub && !cached?.zone.isBelow(stub.zone)) {
    trace?.begin(StepKind.CACHE, 'stub zone').end(describeZone(stub.zone));
    return stub;
  }
  if (!cached || (query.validate && needsReferralCheck(resolution, cached, holder))) return undefined;
  trace?.begin(StepKind.CACHE, 'closest delegation').end(describeZone(cached.zone));
  return cached;
}

function hasMoved(held: Delegation, referral: Delegation): boolean {
  const delegSet = ({ deleg }: Delegation): string | undefined =>
    deleg?.rdatas.map(toOctetString).sort().join();
  return addsServers(held.servers, referral.servers) || delegSet(held) !== delegSet(referral);
}

class Descent {
  private probes = 0;

  constructor(
    private readonly resolution: Resolution,
    private readonly query: Query,
  ) {}

  /** What one zone makes of the question: a referral, or the last word. */
  through(delegation: Delegation): Promise<Outcome> {
    return askWhileUpgrading(this.resolution, delegation, this.query, (each) => this.ask(each));
  }

  /** Takes a zone's last word. */
  conclude(asked: Delegation, statement: Statement): Finding | Failure {
    const { resolution, query } = this;
    const unsettled = noteVanishedCuts(resolution, asked.zone, holderOf(query.name, query.type), statement);
    if (unsettled) return unsettled;
    resolution.shared.memory.keepFinding(statement.about ?? query, statement.finding);
    noteChildServers(resolution, asked, statement);
    return statement.finding;
  }

  /** Follows referrals down, until a zone has the last word. */
  async onwards(asked: Delegation, outcome: Outcome): Promise<Finding | Failure> {
    const { resolution, query } = this;
    while (outcome.kind === 'delegation') {
      noteVanishedCuts(resolution, asked.zone, holderOf(query.name, query.type), outcome);
      resolution.shared.watch.noteReferral(resolution, outcome);
      const { delegation, confirms } = crossCut(resolution, outcome);
      if (confirms) upgradeAside(resolution, delegation);
      const next = confirms
        ? ((await resolution.recall(query)) ?? (await startingPoint(resolution, query)))
        : delegation;
      if (next.kind !== 'delegation') return next;
      asked = next;
      outcome = await this.through(asked);
    }
    return outcome.kind === 'failure' ? outcome : this.conclude(asked, outcome);
  }

  /**
   * A zone whose cached servers all fail may have moved or gone (RFC 8767 §5). The parent is asked with
   * back-off, so that an outage of the child does not become a flood for the parent (RFC 9520 §3.3).
   * Undefined means that the parent has no news.
   */
  async afresh(failed: Delegation): Promise<Finding | Failure | undefined> {
    const { resolution, query } = this;
    const { parentChecks } = resolution.shared;
    const { zone } = failed;
    if (zone.isRoot || failed.stub || resolution.budget.isOutOfTime || parentChecks.active(zone.key))
      return undefined;
    parentChecks.failed(zone.key, undefined);
    const parent = await startingPoint(resolution, query, failed);
    if (parent.kind === 'failure') return undefined;
    const outcome = await this.through(parent);
    if (outcome.kind === 'failure' || (outcome.kind === 'statement' && outcome.doubt)) return undefined;
    if (outcome.kind === 'delegation' && outcome.zone.equals(zone) && !hasMoved(failed, outcome))
      return undefined;
    return this.onwards(parent, outcome);
  }

  private ask(delegation: Delegation): Promise<Outcome> {
    const { resolution, query } = this;
    // A server that has the grandparent and the child, but not the parent, would answer for DS from the
    // child. Probing each label finds the parent first (RFC 4035 §4.2).
    const probes = resolution.shared.config.iterator.qnameMinimization || isParentSide(query.type);
    if (!probes || !nextProbe(query.name, delegation.zone.labelCount, this.probes))
      return this.askInFull(delegation);
    return this.probe(delegation).then((early) => early ?? this.askInFull(delegation));
  }

  private askInFull(delegation: Delegation): Promise<Outcome> {
    const { resolution, query, validating } = this;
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
        validating: this.validating,
        minimised: true,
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
