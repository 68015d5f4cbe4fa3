/** What is kept of one child, and how it lies in a row. */

import { scannerV1 } from '@zonecut/contracts';

/** A scan ahead of the schedule. */
export interface Request {
  readonly at: number;
  readonly by: 'operator' | 'notify' | 'follow-up';
  /** For the audit trail. */
  readonly detail: string;
  readonly full?: boolean;
  readonly reportTo?: ReportChannel;
}

/** Where the sender of a NOTIFY wants to hear of errors (RFC 9859 §4.2.1). */
export interface ReportChannel {
  readonly agent: string;
  readonly type: number;
}

export interface Lease {
  readonly id: string;
  readonly until: number;
  readonly request?: Request;
}

/** The two halves of a delegation that change apart: the DS set, and the servers with their glue. */
export type Part = 'ds' | 'ns';

/** Data that we replaced, and that the source may still show. */
export interface Superseded {
  readonly part: Part;
  readonly fingerprint: string;
  readonly at: number;
}

/** Stored as JSON, so these names are part of the file format. */
interface Notes {
  request?: Request;
  lease?: Lease;
  /** The CSYNC proposal that the operator has approved. */
  approved?: string;
  /** The oldest first. */
  superseded?: readonly Superseded[];
  /** Of the last DS set that we gave a short TTL. */
  dsTtls?: { readonly short: number; readonly normal: number };
  /** The `round` of the brake in which it was last counted. */
  countedIn?: number;
}

/** A copy: changes count once it is saved. */
export interface Child extends Notes {
  /** What the source last said. */
  listed: scannerV1.Delegation;
  /** What we believe that the parent publishes: `listed`, with our changes that the source does not show yet. */
  delegation: scannerV1.Delegation;
  recollection?: scannerV1.Recollection;
  locked: boolean;
  verdict: scannerV1.Verdict;
  dueAt: number;
  /** When its DS set gets the normal TTL back. */
  restoreAt?: number;
  removedAt?: number;
}

export interface Row {
  readonly domain: string;
  readonly listed: Uint8Array;
  readonly believed: Uint8Array | null;
  readonly recollection: Uint8Array | null;
  readonly notes: string;
  readonly locked: number;
  readonly verdict: scannerV1.Verdict | null;
  readonly due_at: number | null;
  readonly asked_at: number | null;
  readonly leased_until: number | null;
  readonly restore_at: number | null;
  readonly removed_at: number | null;
}

export function toRow(child: Child): Row {
  const { listed, delegation, recollection, locked, verdict, dueAt, restoreAt, removedAt, ...notes } = child;
  const listedBytes = scannerV1.Delegation.encode(listed);
  const believed = delegation === listed ? listedBytes : scannerV1.Delegation.encode(delegation);
  return {
    domain: listed.domain,
    listed: listedBytes,
    believed: Buffer.compare(believed, listedBytes) === 0 ? null : believed,
    recollection: recollection ? scannerV1.Recollection.encode(recollection) : null,
    notes: JSON.stringify(notes),
    locked: Number(locked),
    verdict: removedAt === undefined ? verdict : null,
    due_at: removedAt === undefined ? dueAt : null,
    asked_at: (notes.lease?.request ?? notes.request)?.at ?? null,
    leased_until: notes.lease?.until ?? null,
    restore_at: restoreAt ?? null,
    removed_at: removedAt ?? null,
  };
}

export function fromRow(row: Row): Child {
  const listed = scannerV1.Delegation.decode(row.listed);
  return {
    ...(JSON.parse(row.notes) as Notes),
    listed,
    delegation: row.believed ? scannerV1.Delegation.decode(row.believed) : listed,
    recollection: row.recollection ? scannerV1.Recollection.decode(row.recollection) : undefined,
    locked: row.locked === 1,
    verdict: row.verdict ?? scannerV1.Verdict.UNSPECIFIED,
    dueAt: row.due_at ?? 0,
    restoreAt: row.restore_at ?? undefined,
    removedAt: row.removed_at ?? undefined,
  };
}
