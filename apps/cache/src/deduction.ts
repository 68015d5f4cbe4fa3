/** Answers that follow from validated NSEC and NSEC3 records, with no server asked (RFC 8198 §5). */

import { cacheV1, dnsV1, rrsetToContract, type RRset } from '@zonecut/contracts';
import { holderOf, proveDenial, proveExpansion, UNMETERED, type DenialChain } from '@zonecut/dnssec';
import { RRType, type Name } from '@zonecut/wire';
import { isSecure, type Entries } from './entries.ts';
import type { Ranges } from './ranges.ts';

const { EntryKind, Rank } = cacheV1;

/** Each label below the apex may cost an NSEC3 hash. Deeper names are left to the iterator's budget. */
const MAX_LABELS_BELOW_APEX = 8;

type Deduced = Omit<cacheV1.Entry, 'lineage'>;

export function deduce(
  name: Name,
  type: number,
  ranges: Ranges,
  entries: Entries,
): cacheV1.Entry | undefined {
  if (type === RRType.ANY || type === RRType.RRSIG) return undefined;
  const known = ranges.closestChain(holderOf(name, type), UNMETERED);
  if (!known || name.labelCount - known.chain.zone.labelCount > MAX_LABELS_BELOW_APEX) return undefined;
  const entry = deny(name, type, known.chain, known.soa) ?? expandWildcard(name, type, known.chain, entries);
  return entry && { ...entry, lineage: known.lineage };
}

function deny(name: Name, type: number, chain: DenialChain<RRset>, soa?: RRset): Deduced | undefined {
  if (!soa) return undefined;
  const denial = proveDenial(chain, name, type);
  if (denial.kind === 'bogus') return undefined;
  const kind = denial.kind === 'nxdomain' ? EntryKind.NXDOMAIN : EntryKind.NODATA;
  return deduced(name, type, kind, undefined, [soa, ...denial.proof]);
}

function expandWildcard(
  name: Name,
  type: number,
  chain: DenialChain<RRset>,
  entries: Entries,
): Deduced | undefined {
  const wildcard = chain.enclose(name)?.encloser.child('*');
  if (!wildcard || type === RRType.NSEC) return undefined;
  const records = entries
    .answering(wildcard, type)
    .find((entry) => isSecure(entry) && entries.stands(entry))?.records;
  const expansion = proveExpansion(chain, name, wildcard);
  if (!records || expansion.kind === 'bogus') return undefined;
  return deduced(
    name,
    records.type,
    EntryKind.RECORDS,
    { ...records, name: name.toBytes() },
    expansion.proof,
  );
}

/** The whole lasts only as long as its shortest-lived part (§5.4). */
function deduced(
  name: Name,
  type: number,
  kind: cacheV1.EntryKind,
  records: dnsV1.RRset | undefined,
  proof: readonly RRset[],
): Deduced {
  const expiresAt = Math.min(records?.expiresAt ?? Infinity, ...proof.map((rrset) => rrset.expiresAt));
  return {
    name: name.toBytes(),
    type,
    kind,
    records: records && { ...records, expiresAt },
    authority: proof.map((rrset) => rrsetToContract({ ...rrset, expiresAt })),
    rank: Rank.AUTHORITATIVE_ANSWER,
    security: dnsV1.Security.SECURE,
    expiresAt,
    staleUntil: 0,
  };
}
