/** Asking a child for its own NS set (ns-revalidation, "Upgrading NS RRset Credibility"). */

import { Ede, RRType } from '@zonecut/wire';
import { addsServers, nameServersIn, type Delegation, type NameServer } from '../delegation.ts';
import { failure, type Failure } from '../failure.ts';
import { describeFinding } from '../finding.ts';
import { addressesOf, addressTypes } from '../recursion/server-addresses.ts';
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

export function needsChildCheck({ shared }: Resolution, { zone, deleg, childServers }: Delegation): boolean {
  return shared.config.iterator.revalidation !== 'off' && !zone.isRoot && !deleg && !childServers;
}

/** Runs beside the resolution, and files the result with the delegation. */
export async function checkChild(
  resolution: Resolution,
  delegation: Delegation,
  validate: boolean,
): Promise<ChildServers | Failure> {
  const { childChecks } = resolution.shared;
  childChecks.add(delegation.zone.key);
  try {
    const result = await resolution.aside((aside) => askChild(aside, delegation, validate));
    settle(resolution, delegation, result);
    return result;
  } finally {
    childChecks.delete(delegation.zone.key);
  }
}

async function askChild(
  resolution: Resolution,
  delegation: Delegation,
  validate: boolean,
): Promise<ChildServers | Failure> {
  const { zone } = delegation;
  const { memory, anchors } = resolution.shared;
  const question = { name: zone, type: RRType.NS };
  const check = checkIf(validate && anchors.covering(zone) !== undefined, resolution, zone, question);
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

  const servers: NameServer[] = [];
  let lookups = 0;
  for (const server of nameServersIn(finding.records, apex?.addresses ?? [])) {
    const atParent = delegation.servers.find(({ name }) => name.equals(server.name));
    if (server.addresses.length > 0 || atParent) {
      servers.push(server.addresses.length > 0 ? server : (atParent ?? server));
    } else if (lookups++ < MAX_NEW_SERVERS_LOCATED) {
      const addresses = await addressesOf(resolution, server.name, addressTypes(resolution));
      if (!('kind' in addresses)) servers.push({ name: server.name, addresses });
    }
  }
  if (servers.length === 0) return unusable('none of its servers has an address');
  return { kind: 'servers', servers, expiresAt: finding.expiresAt };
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
  const own = result.kind === 'servers' ? result.servers : latest.servers;
  const differs = addsServers(latest.servers, own) || addsServers(own, latest.servers);
  memory.keepDelegation({ ...latest, childServers: differs ? own : [] });
}
