/** The usual ways to damage a signed zone. */

import { Name, RRSIG, RRType, type ResourceRecord } from '@zonecut/wire';
import type { Tamper } from './zone.ts';

type TypeName = keyof typeof RRType;

/** Removes the signatures over one type, at one absolute name or everywhere. */
export function stripSignatures(type: TypeName, owner?: string): Tamper {
  return (records) => records.filter((record) => !signs(record, type, owner));
}

/** Flips a bit in the signatures over one type, at one absolute name or everywhere. */
export function corruptSignatures(type: TypeName, owner?: string): Tamper {
  return (records) => records.map((record) => (signs(record, type, owner) ? corrupt(record) : record));
}

function signs(record: ResourceRecord, type: TypeName, owner: string | undefined): boolean {
  if (record.type !== RRType.RRSIG || RRSIG.decode(record.rdata).typeCovered !== RRType[type]) return false;
  return owner === undefined || record.name.equals(Name.parse(owner));
}

function corrupt(record: ResourceRecord): ResourceRecord {
  const rrsig = RRSIG.decode(record.rdata);
  const signature = rrsig.signature.map((octet, index) => (index === 8 ? octet ^ 1 : octet));
  return { ...record, rdata: RRSIG.encode({ ...rrsig, signature }) };
}
