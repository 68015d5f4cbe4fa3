/** Answers from local records and hosts files. */

import type { dnsV1 } from '@zonecut/contracts';
import { type Name, RRType, Rcode, SOA } from '@zonecut/wire';
import type { Response } from '../message/answer.ts';
import { type Ask, madeUpSoa, ownResponse, rrsetsOf, select } from './responses.ts';
import { type Fingerprint, type NameTable, Scope, match, recordsAt } from './table/name-table.ts';

/** Undefined for a name that is not local. An alias is not followed. */
export function localResponse(
  table: NameTable,
  { name, type }: Ask,
  lineage: readonly Fingerprint[],
  ttl: number,
): Response | undefined {
  const [own] = lineage;
  if (!own || table.size === 0) return undefined;
  const [pointer] = recordsAt(table, own, Scope.FALLBACK);
  const written = pointer ? recordsAt(table, own, Scope.NAME) : (match(table, lineage) ?? []);
  const records = pointer && select(written, RRType.PTR).length === 0 ? [...written, pointer] : written;

  const answer = rrsetsOf(name, select(records, type));
  if (answer.length > 0) return ownResponse({ answer, authoritative: true });
  const soa = zoneSoa(table, name, lineage);
  if (records.length === 0 && !soa) return undefined;
  const exists = records.length > 0 || recordsAt(table, own, Scope.ANCESTOR).length > 0;
  return ownResponse({
    rcode: exists ? Rcode.NOERROR : Rcode.NXDOMAIN,
    authority: soa ?? madeUpSoa(name, ttl),
    authoritative: true,
  });
}

/** The closest local SOA record, with the TTL that it has in a denial (RFC 2308 §3). */
function zoneSoa(table: NameTable, name: Name, lineage: readonly Fingerprint[]): dnsV1.RRset[] | undefined {
  for (const [height, fingerprint] of lineage.entries()) {
    const soa = recordsAt(table, fingerprint, Scope.NAME).find(({ type }) => type === RRType.SOA);
    if (!soa) continue;
    const ttl = Math.min(soa.ttl, SOA.decode(soa.rdata).minimum);
    return rrsetsOf(name.suffix(name.labelCount - height), [{ ...soa, ttl }]);
  }
  return undefined;
}
