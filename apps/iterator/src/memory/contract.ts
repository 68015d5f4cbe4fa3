/** Between the iterator's types and the cache's contract. */

import { cacheV1, rrsetFromContract, rrsetToContract } from '@zonecut/contracts';
import { ZoneKey } from '@zonecut/dnssec';
import { Name } from '@zonecut/wire';
import type { Delegation, ZoneTrust } from '../delegation.ts';
import type { Finding, Question } from '../finding.ts';

const { EntryKind } = cacheV1;
const ENTRY_KINDS = { records: EntryKind.RECORDS, nodata: EntryKind.NODATA, nxdomain: EntryKind.NXDOMAIN };

export function findingToContract({ name, type }: Question, finding: Finding): cacheV1.Entry {
  const { rank, security, remark, expiresAt, staleUntil, origin } = finding;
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
  };
}

export function findingFromContract(entry: cacheV1.Entry): Finding {
  const { rank, security, remark, expiresAt, staleUntil, origin } = entry;
  const authority = entry.authority.map(rrsetFromContract);
  const provenance = { authority, rank, security, remark, expiresAt, staleUntil, origin };
  if (entry.records) return { kind: 'records', records: rrsetFromContract(entry.records), ...provenance };
  return { kind: entry.kind === EntryKind.NXDOMAIN ? 'nxdomain' : 'nodata', ...provenance };
}

export function delegationToContract(delegation: Delegation): cacheV1.Delegation {
  return {
    zone: delegation.zone.toBytes(),
    parent: delegation.parent.toBytes(),
    servers: delegation.servers.map(({ name, addresses }) => ({ name: name.toBytes(), addresses })),
    evidence: delegation.evidence.map(rrsetToContract),
    expiresAt: delegation.expiresAt,
  };
}

export function delegationFromContract(delegation: cacheV1.Delegation): Delegation {
  return {
    kind: 'delegation',
    zone: Name.fromWire(delegation.zone),
    parent: Name.fromWire(delegation.parent),
    servers: delegation.servers.map(({ name, addresses }) => ({ name: Name.fromWire(name), addresses })),
    evidence: delegation.evidence.map(rrsetFromContract),
    expiresAt: delegation.expiresAt,
  };
}

export function trustToContract(trust: ZoneTrust): cacheV1.ZoneTrust {
  const shared = { zone: trust.zone.toBytes(), expiresAt: trust.expiresAt };
  if (trust.kind === 'insecure') return { ...shared, keys: [], remark: trust.remark };
  return { ...shared, keys: trust.keys.map(({ rdata }) => rdata) };
}

export function trustFromContract({ zone, keys, remark, expiresAt }: cacheV1.ZoneTrust): ZoneTrust {
  const shared = { zone: Name.fromWire(zone), expiresAt };
  if (keys.length === 0) return { kind: 'insecure', remark, ...shared };
  return { kind: 'secure', keys: keys.map((rdata) => new ZoneKey(Uint8Array.from(rdata))), ...shared };
}
