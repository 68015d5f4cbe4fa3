/** What one server's CSYNC record asks for (RFC 7477 §2.1, §3.2). */

import type { scannerV1 } from '@zonecut/contracts';
import { RRType, typeName, type CSYNC, type RdataOf } from '@zonecut/wire';
import { glueOf, sameDelegation } from '../parent/delegation.ts';
import type { Case } from './case.ts';
import { isEarlier } from './replay.ts';
import { setOf } from './sets.ts';
import { listOf } from './wording.ts';

export const CsyncFlag = { IMMEDIATE: 1, SOA_MINIMUM: 2 } as const;

const KNOWN_FLAGS = CsyncFlag.IMMEDIATE | CsyncFlag.SOA_MINIMUM;
const KNOWN_TYPES: readonly number[] = [RRType.A, RRType.NS, RRType.AAAA];

export type Csync = RdataOf<typeof CSYNC>;

export interface CsyncAnswer {
  readonly records: readonly Csync[];
  /** Absent unless the zone is secure and `unusable` has nothing against its one record. */
  readonly data?: CsyncData;
}

export interface CsyncData {
  readonly record: Csync;
  /** The SOA serial before and after the other queries. */
  readonly serial: number;
  readonly finalSerial: number;
  /** Of the SOA's signature. */
  readonly inception: number;
  /** The child's set if the record lists NS, and otherwise the parent's. */
  readonly ns: readonly string[];
  /** Of the listed types, for each of those names that is in bailiwick. */
  readonly addresses: readonly scannerV1.Glue[];
}

/** Why a parent must not act on these records, if it must not (§2, §2.1.1.2). */
export function unusable([record, another]: readonly Csync[]): string | undefined {
  if (another) return 'there is more than one';
  if (record && record.flags & ~KNOWN_FLAGS) return `its flags, ${record.flags}, include an unknown one`;
  const unknown = record?.types.filter((type) => !KNOWN_TYPES.includes(type)) ?? [];
  if (unknown.length === 0) return undefined;
  return `it lists ${listOf(unknown.map((type) => typeName(type)))}, and only NS, A and AAAA can be copied`;
}

/** §2.1.1.1, against the SOA of the same server (RFC 9975 §3.2). */
export function meetsMinimum({ record, serial }: CsyncData): boolean {
  return !(record.flags & CsyncFlag.SOA_MINIMUM) || !isEarlier(serial, record.serial);
}

/** Glue of a type that is not listed stays, and so does that of names outside the child (§3.2.2, §4.3). */
export function synchronised(
  { record, ns, addresses }: CsyncData,
  { delegation }: Case,
): scannerV1.Delegation {
  const isListed = (address: string): boolean =>
    record.types.includes(address.includes(':') ? RRType.AAAA : RRType.A);
  const glue = ns.map((name) => {
    const held = glueOf(delegation, name);
    const fresh = addresses.find((each) => each.name === name)?.addresses;
    return { name, addresses: fresh ? setOf([...fresh, ...held.filter((each) => !isListed(each))]) : held };
  });
  return { ...delegation, ns, glue: glue.filter((each) => each.addresses.length > 0) };
}

/** Why this one answer shows that nothing is to be done, if it does (RFC 9975 §3). */
export function csyncStatusQuo({ records, data }: CsyncAnswer, subject: Case): string | undefined {
  if (records.length === 0) return 'The child publishes no CSYNC record.';
  if (!data) return undefined;
  return sameDelegation(subject.delegation, synchronised(data, subject))
    ? 'The parent already publishes the name servers and glue that the child asks for.'
    : undefined;
}
