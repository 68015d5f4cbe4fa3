/** What an entry says, once its shape is known to be right. Names are in lower case, and RDATA canonical and sorted. */

import type { translogV1 } from '@zonecut/contracts';
import type { SignedRRset } from '@zonecut/dnssec';
import { RRType, typeName, type Name } from '@zonecut/wire';

export interface Link {
  /** Absent in the first link alone. */
  readonly ds: SignedRRset | undefined;
  readonly keys: SignedRRset;
}

/** A chain that leads downwards from zone to zone, and what the last of them signed. */
export interface Signed {
  readonly observedAt: number;
  readonly above: readonly Link[];
  readonly last: Link;
  readonly rrsets: readonly SignedRRset[];
}

export type Claim = { readonly zone: Name } & (
  | {
      readonly kind: 'violation';
      readonly evidence: Signed;
      readonly rrset: SignedRRset;
      readonly basis: translogV1.Basis;
      readonly oneLabel: boolean;
    }
  | {
      readonly kind: 'skip';
      readonly evidence: Signed;
      readonly rrset: SignedRRset;
      readonly flagged: Signed;
    }
  | { readonly kind: 'flag-set'; readonly evidence: Signed }
  | { readonly kind: 'flag-lost' | 'ds-changed'; readonly before: Signed; readonly after: Signed }
  | { readonly kind: 'ns-changed'; readonly before: SignedRRset; readonly after: SignedRRset }
);

export function signerOf({ last }: Signed): Name {
  return last.keys.name;
}

export function titleOf({ name, type }: SignedRRset): string {
  return `${name.toString()} ${typeName(type)}`;
}

/** The records of the DS set on one side of a change. None if that side is a denial. */
export function dsRecordsOf({ rrsets }: Signed): readonly Uint8Array[] {
  return rrsets.find(({ type }) => type === RRType.DS)?.rdatas ?? [];
}
