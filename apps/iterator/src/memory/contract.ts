/** Between the iterator's types and the cache's contract. */

import { cacheV1, rrsetFromContract, rrsetToContract } from '@zonecut/contracts';
import type { Lineage } from '@zonecut/revalidation';
import { Name } from '@zonecut/wire';
import { copyOf, signingKeysIn, type Delegation, type NameServer, type ZoneTrust } from '../delegation.ts';
import { findingOf, type Finding, type Question } from '../finding.ts';

const { EntryKind } = cacheV1;
const ENTRY_KINDS = { records: EntryKind.RECORDS, nodata: EntryKind.NODATA, nxdomain: EntryKind.NXDOMAIN };

export function findingToContract(
  { name, type }: Question,
  finding: Finding,
  lineage: Lineage,
): cacheV1.Entry {
  const { rank, security, remark, expiresAt, staleUntil, origin, tailoring } = finding;
  return {
    name: name.toBytes(),
    type,
    kind: ENTRY_KINDS[finding.kind],
    records: finding.kind === 'records' ? rrsetToContract(finding.records) : undefined,
    authority: finding.authority.map(rrsetToContract),
    rank,
    security,
    remark,
    expiresAt,
    staleUntil,
    origin,
    lineage,
    tailoring,
  };
}

export function findingFromContract(entry: cacheV1.Entry): Finding {
  const { rank, security, remark, expiresAt, staleUntil, origin, lineage, tailoring } = entry;
  const authority = entry.authority.map(rrsetFromContract);
  const provenance = { authority, rank, security, remark, expiresAt, staleUntil, origin, lineage, tailoring };
  if (entry.records) return findingOf('records', rrsetFromContract(entry.records), provenance);
  return findingOf(entry.kind === EntryKind.NXDOMAIN ? 'nxdomain' : 'nodata', undefined, provenance);
}

export function delegationToContract(delegation: Delegation, lineage: Lineage): cacheV1.Delegation {
  const { deleg, childServers, isChecked, expiresAt } = delegation;
  const toContract = ({ name, addresses }: NameServer): cacheV1.NameServer => ({
    name: name.toBytes(),
    addresses,
  });
  return {
    zone: delegation.zone.toBytes(),
    parent: delegation.parent.toBytes(),
    servers: delegation.servers.map(toContract),
    evidence: delegation.evidence.map(rrsetToContract),
    deleg: deleg && rrsetToContract(deleg),
    childAsked: childServers !== undefined,
    childServers: childServers?.map(toContract) ?? [],
    isChecked,
    lineage,
    expiresAt,
  };
}

export function delegationFromContract(delegation: cacheV1.Delegation): Delegation {
  const { deleg, childAsked, childServers, isChecked, lineage, expiresAt } = delegation;
  const fromContract = ({ name, addresses }: cacheV1.NameServer): NameServer => ({
    name: Name.fromWire(name),
    addresses,
  });
  return {
    kind: 'delegation',
    zone: Name.fromWire(delegation.zone),
    parent: Name.fromWire(delegation.parent),
    servers: delegation.servers.map(fromContract),
    evidence: delegation.evidence.map(rrsetFromContract),
    deleg: deleg && rrsetFromContract(deleg),
    childServers: childAsked ? childServers.map(fromContract) : undefined,
    isChecked,
    lineage,
    expiresAt,
  };
}

export function trustToContract(trust: ZoneTrust, lineage: Lineage): cacheV1.ZoneTrust {
  const secure = trust.kind === 'secure' ? trust : undefined;
  return {
    zone: trust.zone.toBytes(),
    keySet: secure && rrsetToContract(secure.keySet),
    ds: secure?.ds && rrsetToContract(secure.ds),
    isFlagged: secure?.isFlagged ?? false,
    remark: trust.kind === 'insecure' ? trust.remark : undefined,
    lineage,
    expiresAt: trust.expiresAt,
  };
}

export function trustFromContract(trust: cacheV1.ZoneTrust): ZoneTrust {
  const { zone, remark, isFlagged, expiresAt, lineage } = trust;
  const shared = { zone: Name.fromWire(zone), expiresAt, lineage };
  const [keySet, ds] = [trust.keySet, trust.ds].map((rrset) => rrset && copyOf(rrsetFromContract(rrset)));
  if (!keySet) return { kind: 'insecure', remark, ...shared };
  return { kind: 'secure', keys: signingKeysIn(keySet), keySet, ds, isFlagged, ...shared };
}
