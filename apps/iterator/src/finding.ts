import { cacheV1, dnsV1, type RRset } from '@zonecut/contracts';
import type { Lineage } from '@zonecut/revalidation';
import { RRType, typeName, type ExtendedError, type Name, type Subnet } from '@zonecut/wire';

export const { Rank } = cacheV1;
export const { Security } = dnsV1;

export interface Question {
  readonly name: Name;
  readonly type: number;
}

/** A question, and what will do as its answer. */
export interface Query extends Question {
  readonly validate: boolean;
  /** Cached data that is less credible is passed over. */
  readonly minRank: cacheV1.Rank;
  /** Cached data that expires before this instant is passed over. */
  readonly freshUntil: number;
  /** The client's network. Only the client's own question and its aliases have one. */
  readonly subnet?: Subnet | undefined;
}

interface Provenance {
  /** The SOA of a denial, and NSEC or NSEC3 proofs. */
  readonly authority: readonly RRset[];
  readonly rank: cacheV1.Rank;
  readonly security: dnsV1.Security;
  readonly remark?: ExtendedError;
  readonly expiresAt: number;
  readonly staleUntil: number;
  /** Absent for what was deduced or is built in. */
  readonly origin?: cacheV1.Origin;
  readonly builtIn?: boolean;
  readonly lineage: Lineage;
  /** Set if it holds only for some clients. */
  readonly tailoring?: cacheV1.Tailoring | undefined;
}

/** The records asked for, a CNAME at the name, or a DNAME above it. */
export interface Records extends Provenance {
  readonly kind: 'records';
  readonly records: RRset;
}

export interface Negative extends Provenance {
  readonly kind: 'nodata' | 'nxdomain';
  readonly records?: undefined;
}

/** What one zone says about one question. */
export type Finding = Records | Negative;

export function questionKey({ name, type }: Question): string {
  return `${name.key}${type}`;
}

export function describeQuestion({ name, type }: Question): string {
  return `${name.toString()} ${typeName(type)}`;
}

export function describeFinding(finding: Finding): string {
  if (finding.kind !== 'records') return finding.kind.toUpperCase();
  const { type, rdatas } = finding.records;
  return `${rdatas.length} ${typeName(type)} record${rdatas.length === 1 ? '' : 's'}`;
}

export function describeSecurity(security: dnsV1.Security): string {
  if (security === Security.UNSPECIFIED) return 'not validated';
  return security === Security.SECURE ? 'secure' : 'insecure';
}

/** Whether the finding is a DNAME that redirects the name, as opposed to one that the name owns. */
export function isRedirection(finding: Finding, name: Name): boolean {
  return (
    finding.kind === 'records' && finding.records.type === RRType.DNAME && name.isBelow(finding.records.name)
  );
}

/** When the first of the RRsets expires, or `limit` if that is sooner. */
export function firstExpiry(rrsets: readonly RRset[], limit: number): number {
  return rrsets.reduce((first, { expiresAt }) => Math.min(first, expiresAt), limit);
}

/** Makes the finding and all its RRsets expire together, at this instant or sooner. */
export function expiringBy<F extends Finding>(finding: F, limit: number): F {
  const expiresAt = Math.min(finding.expiresAt, limit);
  return withExpiry(finding, expiresAt);
}

export function withExpiry<F extends Finding>(finding: F, expiresAt: number): F {
  const { records, authority } = finding;
  const isDue = (item: { readonly expiresAt: number }): boolean => item.expiresAt === expiresAt;
  if (isDue(finding) && isDue(records ?? finding) && authority.every(isDue)) return finding;
  const renew = (rrset: RRset): RRset => (isDue(rrset) ? rrset : { ...rrset, expiresAt });
  return amended(finding, { records: records && renew(records), authority: authority.map(renew), expiresAt });
}

/** Gives all findings one shape, which keeps their readers quick. `records` goes with the kind of that name. */
export function findingOf(
  kind: Finding['kind'],
  records: RRset | undefined,
  provenance: Provenance,
): Finding {
  const { authority, rank, security, remark, expiresAt, staleUntil, origin, builtIn, lineage, tailoring } =
    provenance;
  const finding = {
    kind,
    records,
    authority,
    rank,
    security,
    remark,
    expiresAt,
    staleUntil,
    origin,
    builtIn,
    lineage,
    tailoring,
  } satisfies Record<keyof Finding, unknown>;
  return finding as Finding;
}

/** As a spread would, at a fraction of its cost. */
export function amended<F extends Finding>(
  finding: F,
  changes: Partial<Provenance> & { records?: RRset },
): F {
  return Object.assign(findingOf(finding.kind, finding.records, finding) as F, changes);
}
