/** Asking a child for its own NS set (ns-revalidation, "Upgrading NS RRset Credibility"). */

import type { RRset } from '@zonecut/contracts';
import { Ede, RRType } from '@zonecut/wire';
import { needsReferralCheck } from '../deleg/referral-check.ts';
import { addsServers, nameServersIn, type Delegation, type NameServer } from '../delegation.ts';
import { failure, type Failure } from '../failure.ts';
import { describeFinding } from '../finding.ts';
import { addressesOf, addressSets, addressTypes } from '../recursion/server-addresses.ts';
import { askZone } from '../recursion/zone-query.ts';
import type { Resolution } from '../resolution.ts';
import { checkIf } from '../validation/validator.ts';
import { parentExpiry, revalidationTime } from './parent-side.ts';

/** Enough to have a choice. The rest wait for a later check, or for the parent to list them. */
const MAX_NEW_SERVERS_LOCATED = 4;

export interface ChildServers {
  readonly kind: 'servers';
  readonly servers: readonly NameServer[];
  readonly expiresAt: number;
}

/** Runs beside the resolution, and files the result with the delegation. */
export async function checkChild(
  resolution: Resolution,
  delegation: Delegation,
): Promise<ChildServers | Failure> {
  const { childChecks } = resolution.shared;
  childChecks.add(delegation.zone.key);
  try {
    const result = await resolution.aside((aside) => askChild(aside, delegation));
    settle(resolution, delegation, result);
    return result;
  } finally {
    childChecks.delete(delegation.zone.key);
  }
}

async function askChild(resolution: Resolution, delegation: Delegation): Promise<ChildServers | Failure> {
  const { zone } = delegation;
  const { memory, anchors } = resolution.shared;
  const question = { name: zone, type: RRType.NS };
  // Whoever set the check off, its result will serve every query that may use the delegation.
  const validate = anchors.covering(zone) !== undefined && !needsReferralCheck(resolution, delegation, zone);
  const check = checkIf(validate, resolution, zone, question);
  const outcome = await askZone(resolution, delegation, question, { check });
  if (outcome.kind === 'failure') return outcome;
  const unusable = (why: string): Failure =>
    failure(
      'unanswered',
      Ede.NO_REACHABLE_AUTHORITY,
      `${zone.toString()} has no usable NS set of its own: ${why}`,
    );
  if (outcome.kind === 'delegation') return unusable('its server gave a referral');
  const { finding, apex } = outcome;
  if (finding.kind !== 'records' || finding.records.type !== RRType.NS) {
    return unusable(`${finding.origin?.server ?? 'its server'} said ${describeFinding(finding)}`);
  }
  memory.keepFinding(question, finding);

  const { servers, expiresAt } = await locate(resolution, delegation, finding.records, apex?.addresses ?? []);
  if (servers.length === 0) return unusable('none of its servers has an address');
  return { kind: 'servers', servers, expiresAt: Math.min(expiresAt, finding.expiresAt) };
}

/** The servers that have addresses. Those that only the child gives are good for their own TTLs. */
async function locate(
  resolution: Resolution,
  { zone, servers: atParent }: Delegation,
  ns: RRset,
  glue: readonly RRset[],
): Promise<Omit<ChildServers, 'kind'>> {
  const servers: NameServer[] = [];
  const expiries: number[] = [];
  let lookups = 0;
  for (const server of nameServersIn(ns, glue)) {
    const { name } = server;
    const listed = atParent.find((each) => each.name.equals(name));
    if (server.addresses.length > 0) {
      servers.push(server);
      if (addsServers(atParent, [server]))
        expiries.push(...glue.filter((rrset) => rrset.name.equals(name)).map((rrset) => rrset.expiresAt));
    } else if (listed) {
      servers.push(listed);
    } else if (lookups++ < MAX_NEW_SERVERS_LOCATED) {
      const addresses = await addressesOf(resolution, name, addressTypes(resolution));
      if ('kind' in addresses) continue;
      // A host outside the zone is looked up when it is needed, and so goes when its own delegation does.
      const isInside = name.isAtOrBelow(zone);
      servers.push({ name, addresses: isInside ? addresses : [] });
      if (isInside) expiries.push(...addressSets(resolution, name).map((set) => set.expiresAt));
    }
  }
  return { servers, expiresAt: Math.min(...expiries) };
}

/** Gives the cut its real lifetime, and its own servers if they are not the parent's. */
function settle({ shared }: Resolution, checked: Delegation, result: ChildServers | Failure): void {
  const { memory, config, random } = shared;
  const lineage = memory.working.ledger.current(checked.lineage);
  const mark = lineage?.at(-1);
  if (!lineage || !mark) return;

  const expiresAt = Math.min(parentExpiry(checked), result.kind === 'servers' ? result.expiresAt : Infinity);
  memory.keepMark({ ...mark, revalidateAt: revalidationTime(mark.checkedAt, expiresAt, random) });
  // A strict check that failed must hold up the next query too.
  if (result.kind === 'failure' && config.iterator.revalidation === 'strict') return;

  const latest = memory.working.delegations.get(checked.zone.key, mark.checkedAt) ?? checked;
  if (latest.isChecked && !checked.isChecked) return;
  const own = result.kind === 'servers' ? result.servers : latest.servers;
  const differs = addsServers(latest.servers, own) || addsServers(own, latest.servers);
  memory.keepDelegation({ ...latest, childServers: differs ? own : [] });
}
