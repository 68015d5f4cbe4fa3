/** Reads an entry, and checks all that needs no key, clock or policy. Nothing may be there that the claim does not use. */

import { translogV1 } from '@zonecut/contracts';
import type { SignedRRset } from '@zonecut/dnssec';
import { isDataError, Name, RRType, sameBytes } from '@zonecut/wire';
import { dsRecordsOf, signerOf, type Claim, type Signed } from './claim.ts';
import { EvidenceError, insist } from './error.ts';
import { readObservation, readSigned } from './parts.ts';

const { Basis, EntryKind } = translogV1;

/** An entry bundle gives each entry 16 bits of length (C2SP tlog-tiles). */
export const MAX_ENTRY_BYTES = 0xffff;

const BASES: readonly number[] = [Basis.FLAG, Basis.ROOT, Basis.LISTED];
const DENIAL_TYPES: readonly number[] = [RRType.NSEC, RRType.NSEC3, RRType.SOA];

/** Throws an `EvidenceError`. */
export function claimOf(entry: translogV1.Entry): Claim {
  try {
    return readClaim(entry);
  } catch (error) {
    throw isDataError(error) ? new EvidenceError(`malformed name or record: ${error.message}`) : error;
  }
}

function readClaim({ kind, zone: wire, evidence, context, basis, oneLabel }: translogV1.Entry): Claim {
  const zone = Name.fromWire(wire).canonical();
  insist(evidence, 'the entry has no evidence');
  const isViolation = kind === EntryKind.VIOLATION;
  insist(
    isViolation || (basis === Basis.UNSPECIFIED && !oneLabel),
    'only a violation has basis or one_label',
  );

  switch (kind) {
    case EntryKind.VIOLATION:
      insist(!context, 'a violation has no context');
      insist(BASES.includes(basis), `basis ${basis} is unknown`);
      return { kind: 'violation', zone, ...accusation(zone, readSigned(evidence)), basis, oneLabel };
    case EntryKind.SKIP: {
      insist(context, 'a skip needs the chain to the flagged zone');
      const flagged = readSigned(context);
      insist(flagged.rrsets.length === 0, 'the context of a skip is a chain alone');
      return { kind: 'skip', zone, ...accusation(zone, readSigned(evidence)), flagged };
    }
    case EntryKind.FLAG_SET:
      insist(!context, 'the gain of a flag has no context');
      return { kind: 'flag-set', zone, evidence: chainTo(zone, readSigned(evidence)) };
    case EntryKind.FLAG_LOST: {
      const before = chainTo(zone, readSigned(earlier(context, evidence)));
      const after = readSigned(evidence);
      const isAbove = zone.isBelow(signerOf(after));
      return { kind: 'flag-lost', zone, before, after: isAbove ? denial(after) : chainTo(zone, after) };
    }
    case EntryKind.DS_CHANGED: {
      const before = parentSide(zone, readSigned(earlier(context, evidence)));
      const after = parentSide(zone, readSigned(evidence));
      insist(differ(dsRecordsOf(before), dsRecordsOf(after)), 'the DS set is the same on both sides');
      return { kind: 'ds-changed', zone, before, after };
    }
    case EntryKind.NS_CHANGED: {
      const before = readObservation(zone, earlier(context, evidence));
      const after = readObservation(zone, evidence);
      insist(differ(before.rdatas, after.rdatas), 'the NS set is the same on both sides');
      return { kind: 'ns-changed', zone, before, after };
    }
    default:
      throw new EvidenceError(`entry kind ${kind} is unknown`);
  }
}

function earlier(
  context: translogV1.Evidence | undefined,
  evidence: translogV1.Evidence,
): translogV1.Evidence {
  insist(context, 'a loss or a change needs how things stood before');
  insist(!(context.observedAt > evidence.observedAt), 'the context is later than the evidence');
  return context;
}

function insistEndsAt(zone: Name, signed: Signed): void {
  const end = signerOf(signed);
  insist(end.equals(zone), () => `the chain ends at ${end.toString()}, not at ${zone.toString()}`);
}

function accusation(zone: Name, evidence: Signed): { evidence: Signed; rrset: SignedRRset } {
  insistEndsAt(zone, evidence);
  const [rrset, ...others] = evidence.rrsets;
  insist(rrset && others.length === 0, `the evidence must hold one RRset, not ${evidence.rrsets.length}`);
  return { evidence, rrset };
}

function chainTo(zone: Name, signed: Signed): Signed {
  insistEndsAt(zone, signed);
  insist(signed.rrsets.length === 0, 'a chain shows the flag, and takes no other RRsets');
  return signed;
}

function denial(signed: Signed): Signed {
  const isDenial = signed.rrsets.every(({ type }) => DENIAL_TYPES.includes(type));
  insist(isDenial, 'a proof that there is no DS set may hold only NSEC, NSEC3 and SOA');
  return signed;
}

function parentSide(zone: Name, signed: Signed): Signed {
  insist(zone.isBelow(signerOf(signed)), `the chain must end above ${zone.toString()}`);
  const [first, ...others] = signed.rrsets;
  if (first?.type !== RRType.DS) return denial(signed);
  insist(first.name.equals(zone) && others.length === 0, `expected the DS set of ${zone.toString()} alone`);
  return signed;
}

function differ(a: readonly Uint8Array[], b: readonly Uint8Array[]): boolean {
  return a.length !== b.length || a.some((rdata, index) => !sameBytes(rdata, b[index] ?? new Uint8Array()));
}
