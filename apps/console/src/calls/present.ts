/** DNS data from the bus, in the forms of `views.ts`. */

import { type cacheV1, dnsV1 } from '@zonecut/contracts';
import { Name, RRType, formatRdata, typeName } from '@zonecut/wire';
import { z } from 'zod';
import type { RecordLine, Security, Server } from '../views.ts';

/** The longest name, with every octet escaped. */
export const nameField = z.string().trim().min(1, 'give a domain name').max(1024);

export function nameText(wire: Uint8Array): string {
  return Name.fromWire(wire).toString();
}

/** The member of a contract's enum, as words in lower case. */
export function wordsFor(members: Readonly<Record<string, number>>, value: number): string {
  const name = Object.keys(members).find((key) => members[key] === value) ?? 'UNSPECIFIED';
  return name.toLowerCase().replaceAll('_', ' ');
}

export function securityOf(security: dnsV1.Security): Security {
  if (security === dnsV1.Security.SECURE) return 'secure';
  if (security === dnsV1.Security.INSECURE) return 'insecure';
  return security === dnsV1.Security.BOGUS ? 'bogus' : 'unvalidated';
}

export function secondsUntil(instant: number): number {
  return Math.max(0, Math.ceil((instant - Date.now()) / 1000));
}

export function linesOf({ name, type, rdatas }: dnsV1.RRset): RecordLine[] {
  return rdatas.map((rdata) => ({
    name: nameText(name),
    type: typeName(type),
    data: formatRdata(type, rdata),
  }));
}

export function signedLinesOf(rrset: dnsV1.RRset): RecordLine[] {
  return [...linesOf(rrset), ...linesOf({ ...rrset, type: RRType.RRSIG, rdatas: rrset.signatures })];
}

export function serverOf({ name, addresses }: cacheV1.NameServer): Server {
  return { name: nameText(name), addresses };
}
