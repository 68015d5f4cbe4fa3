/** What an entry says, for people and for searches. Nothing here checks that it is true. */

import { translogV1 } from '@zonecut/contracts';
import { breachBy, isParentSide, type SignedRRset } from '@zonecut/dnssec';
import { DS, formatRdata, RRType, type Name } from '@zonecut/wire';
import { dsRecordsOf, signerOf, titleOf, type Claim, type Signed } from './claim.ts';
import { EvidenceError } from './error.ts';
import { claimOf } from './shape.ts';

const { Basis } = translogV1;

/** Enough for a few addresses or name servers. The entry has the rest. */
const MAX_LIST_CHARACTERS = 120;

/** The entry's zone, a skipped zone, and the owner of the offending RRset, in lower case. None if it is malformed. */
export function namesOf(entry: translogV1.Entry): Name[] {
  const claim = tryClaim(entry);
  if (claim instanceof EvidenceError) return [];
  const names = [claim.zone];
  if (claim.kind === 'skip') names.push(signerOf(claim.flagged));
  if ('rrset' in claim) names.push(claim.rrset.name);
  return [...new Map(names.map((name) => [name.key, name])).values()];
}

/** Whether the entry is about the domain or a name in it, or about something higher up that governs it. */
export function bearsOn(entry: translogV1.Entry, domain: Name): boolean {
  const claim = tryClaim(entry);
  // A malformed entry might be about anyone.
  if (claim instanceof EvidenceError || namesOf(entry).some((name) => name.isAtOrBelow(domain))) return true;
  if (!('rrset' in claim)) return domain.isBelow(claim.zone);
  const { name, type } = claim.rrset;
  if (name.isWildcard) return domain.isBelow(name.parent());
  return (type === RRType.DNAME || isParentSide(type)) && domain.isBelow(name);
}

/** One line of printable ASCII, for any entry at all. */
export function describeEntry(entry: translogV1.Entry): string {
  const claim = tryClaim(entry);
  if (claim instanceof EvidenceError) return `malformed entry: ${claim.message}`;
  const zone = claim.zone.toString();
  switch (claim.kind) {
    case 'violation':
      return describeViolation(claim);
    case 'skip':
      return `${zone} skipped the delegation-only zone ${signerOf(claim.flagged).toString()} and signed ${recordsOf(claim.rrset)}`;
    case 'flag-set':
      return `${zone} has the DELEGATION_ONLY flag`;
    case 'flag-lost': {
      const signer = signerOf(claim.after);
      const how = signer.equals(claim.zone)
        ? 'its keys lack it'
        : `${signer.toString()} shows that no DS set leads to it`;
      return `${zone} lost the DELEGATION_ONLY flag: ${how}`;
    }
    case 'ds-changed':
      return `the DS set of ${zone} changed from ${keyTagsOf(claim.before)} to ${keyTagsOf(claim.after)}`;
    case 'ns-changed':
      return `the NS set of ${zone} was seen to change from ${valuesOf(claim.before)} to ${valuesOf(claim.after)} (an observation: NS sets are unsigned)`;
  }
}

function describeViolation({ zone, rrset, basis, oneLabel }: Claim & { kind: 'violation' }): string {
  const breach = breachBy(zone, rrset, { oneLabel }) ?? 'is allowed';
  const notes = [];
  if (basis === Basis.FLAG) notes.push('its key has the DELEGATION_ONLY flag');
  if (basis === Basis.ROOT) notes.push('the root is held to be delegation-only');
  if (basis === Basis.LISTED) notes.push("the zone promised nothing, and is only on the operator's list");
  if (oneLabel && !breachBy(zone, rrset)) notes.push("the one-label rule is the operator's choice");
  const signer = zone.isRoot ? 'the root' : zone.toString();
  return `${signer} signed ${recordsOf(rrset)}, which ${breach} (${notes.join('; ')})`;
}

function tryClaim(entry: translogV1.Entry): Claim | EvidenceError {
  try {
    return claimOf(entry);
  } catch (error) {
    if (error instanceof EvidenceError) return error;
    throw error;
  }
}

function recordsOf(rrset: SignedRRset): string {
  return `${titleOf(rrset)} ${valuesOf(rrset)}`;
}

function valuesOf({ type, rdatas }: SignedRRset): string {
  return shortList(rdatas.map((rdata) => formatRdata(type, rdata)));
}

function keyTagsOf(side: Signed): string {
  const records = dsRecordsOf(side).map((rdata) => DS.decode(rdata));
  const texts = records.map(({ keyTag, algorithm, digestType }) => `${keyTag}/${algorithm}/${digestType}`);
  return texts.length > 0 ? shortList(texts) : 'none';
}

function shortList(items: readonly string[]): string {
  const text = items.join(', ');
  return text.length > MAX_LIST_CHARACTERS ? `${text.slice(0, MAX_LIST_CHARACTERS)}...` : text;
}
