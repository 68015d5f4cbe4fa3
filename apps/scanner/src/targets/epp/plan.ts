/** From what a registry holds to the commands that make a change, or the reason to send none. */

import type { scannerV1 } from '@zonecut/contracts';
import { ZoneKey, describesKey } from '@zonecut/dnssec';
import { DS, Name, RRType, parseRdata } from '@zonecut/wire';
import { glueOf, ownHosts, sameDelegation, sameSet } from '../../parent/delegation.ts';
import type { CheckedChange, Outcome } from '../outcome.ts';
import * as epp from './commands.ts';
import { canonicalKey, type DomainObject, type HostObject } from './objects.ts';
import type { Markup } from './xml.ts';

type Delegation = scannerV1.Delegation;

export interface Holdings {
  readonly domain: DomainObject;
  /** Those of `hostsToRead` that exist. Absent where servers are attributes of the domain (RFC 5731 §1.1). */
  readonly hosts?: ReadonlyMap<string, HostObject>;
}

export type Plan =
  | Outcome
  /** The registry has yet to decide on an earlier command. */
  | { readonly kind: 'wait'; readonly reason: string }
  | { readonly kind: 'send'; readonly commands: readonly (readonly Markup[])[] };

/** RFC 5731 §2.3, RFC 5732 §2.3. These are somebody's wish, so we never lift them. */
const UPDATE_LOCKS = ['clientUpdateProhibited', 'serverUpdateProhibited'];
const FORBIDDING = [...UPDATE_LOCKS, 'pendingDelete', 'pendingTransfer'];
const WAITING = ['pendingCreate', 'pendingUpdate', 'pendingRenew'];

export function hostsToRead({ before, after }: CheckedChange): string[] {
  return [...new Set([...ownHosts(before), ...ownHosts(after), ...epp.difference(before.ns, after.ns).add])];
}

export function plan(change: CheckedChange, held: Holdings, dnssec: 'ds' | 'key'): Plan {
  const { before, after } = change;
  if (holds(held, after) && ownHosts(after).every((host) => hasGlue(held, after, host)))
    return { kind: 'already' };
  // Hosts are changed one by one, so an earlier attempt may have done some of them.
  const isOurs = (host: string): boolean =>
    hasGlue(held, before, host) || (after.ns.includes(host) && hasGlue(held, after, host));
  if (!holds(held, before) || !ownHosts(before).every(isOurs))
    return {
      kind: 'overtaken',
      reason: 'the name servers, glue or DS data in the registry differ from those scanned',
    };

  const signers = signerChanges(change, held.domain, dnssec);
  if (typeof signers === 'string') return { kind: 'refused', reason: signers };
  const hosts = hostChanges(change, held);
  const statuses = bindingStatuses(change, held.domain);
  const obstacle = [{ name: before.domain, statuses }, ...hosts].map(obstacleOf).find(Boolean);
  if (obstacle) return obstacle;
  const unborn = after.ns.find((host) => held.hosts?.get(host)?.statuses.includes('pendingCreate'));
  if (unborn) return { kind: 'wait', reason: `${unborn} has the status pendingCreate` };

  const servers = held.hosts ? objectChanges(change) : attributeChanges(change, held);
  const isEmpty = [servers, signers].every(({ add, remove }) => add.length + remove.length === 0);
  const update = isEmpty ? [] : [epp.domainUpdate(before.domain, servers, signers)];
  return { kind: 'send', commands: [...hosts.map(({ command }) => [command]), ...update] };
}

/** An update lock alone does not suspend DS maintenance (RFC 10026 §6.1). The registry knows whom it binds. */
function bindingStatuses({ before, after }: CheckedChange, { statuses }: DomainObject): readonly string[] {
  const isDsOnly = sameDelegation({ ...before, ds: after.ds }, after);
  return isDsOnly ? statuses.filter((status) => !UPDATE_LOCKS.includes(status)) : statuses;
}

function obstacleOf({ name, statuses }: { name: string; statuses: readonly string[] }): Plan | undefined {
  const forbidding = FORBIDDING.find((status) => statuses.includes(status));
  if (forbidding) return { kind: 'refused', reason: `${name} has the status ${forbidding}` };
  const waiting = WAITING.find((status) => statuses.includes(status));
  return waiting ? { kind: 'wait', reason: `${name} has the status ${waiting}` } : undefined;
}

function holds({ domain }: Holdings, delegation: Delegation): boolean {
  const hasSigners =
    domain.keys.length > 0 ? areKeysOf(domain.keys, delegation) : sameSet(domain.ds, delegation.ds);
  return hasSigners && sameSet(domain.ns, delegation.ns);
}

function hasGlue(held: Holdings, delegation: Delegation, host: string): boolean {
  return sameSet(addressesOf(held, host), glueOf(delegation, host));
}

function addressesOf({ domain, hosts }: Holdings, host: string): readonly string[] {
  return (hosts ? hosts.get(host) : domain.glue.find(({ name }) => name === host))?.addresses ?? [];
}

/** A registry that takes keys picks its own digest types, so the sets are compared by the keys they mean. */
function areKeysOf(keys: readonly string[], { domain, ds }: Delegation): boolean {
  return (
    ds.every((signer) => keys.some((key) => describes(signer, domain, key))) &&
    keys.every((key) => ds.some((signer) => describes(signer, domain, key)))
  );
}

function describes(ds: string, domain: string, key: string): boolean {
  const signer = DS.decode(parseRdata(RRType.DS, ds));
  return describesKey(signer, Name.parse(domain), new ZoneKey(parseRdata(RRType.DNSKEY, key)));
}

/** A string says why the change cannot be made. The two interfaces are never mixed (RFC 5910 §4). */
function signerChanges(
  change: CheckedChange,
  held: DomainObject,
  dnssec: 'ds' | 'key',
): epp.Difference<Markup> | string {
  const { before, after } = change;
  if (sameSet(before.ds, after.ds)) return { add: [], remove: [] };
  if ((dnssec === 'ds' ? held.keys : held.ds).length > 0)
    return `the registry does not hold ${dnssec} data for ${after.domain}; check scanner.apply.epp.dnssec`;
  if (dnssec === 'ds') return written(epp.difference(held.ds, after.ds), epp.dsData);

  const known = new Set([...held.keys, ...change.keys.map(canonicalKey)]);
  const keys = [...known].filter((key) => after.ds.some((signer) => describes(signer, after.domain, key)));
  if (!areKeysOf(keys, after))
    return 'the registry takes keys, and the child shows no key for one of its CDS records';
  return written(epp.difference(held.keys, keys), epp.keyData);
}

/** A host must exist before a domain can name it (RFC 5731 §1.1). Only the child's own get addresses from us. */
function hostChanges(
  { before, after }: CheckedChange,
  { hosts }: Holdings,
): { name: string; statuses: readonly string[]; command: Markup }[] {
  if (!hosts) return [];
  const own = ownHosts(after);
  return after.ns.flatMap((name) => {
    const host = hosts.get(name);
    const addresses = own.includes(name) ? glueOf(after, name) : [];
    if (!host)
      return before.ns.includes(name)
        ? []
        : [{ name, statuses: [], command: epp.hostCreate(name, addresses) }];
    if (!own.includes(name) || sameSet(host.addresses, addresses)) return [];
    return [
      {
        name,
        statuses: host.statuses,
        command: epp.hostUpdate(name, epp.difference(host.addresses, addresses)),
      },
    ];
  });
}

function objectChanges({ before, after }: CheckedChange): epp.Difference<Markup> {
  return written(epp.difference(before.ns, after.ns), epp.hostObject);
}

/** An attribute cannot be changed, so a server with new addresses is removed and added again. */
function attributeChanges({ before, after }: CheckedChange, held: Holdings): epp.Difference<Markup> {
  const own = ownHosts(after);
  const stays = (host: string): boolean =>
    before.ns.includes(host) &&
    after.ns.includes(host) &&
    (!own.includes(host) || hasGlue(held, after, host));
  return {
    add: after.ns
      .filter((name) => !stays(name))
      .map((name) => epp.hostAttribute({ name, addresses: own.includes(name) ? glueOf(after, name) : [] })),
    remove: before.ns
      .filter((name) => !stays(name))
      .map((name) => epp.hostAttribute({ name, addresses: [] })),
  };
}

function written(
  { add, remove }: epp.Difference<string>,
  write: (item: string) => Markup,
): epp.Difference<Markup> {
  return { add: add.map(write), remove: remove.map(write) };
}
