/** From a child's reply to one RRset or a proof that there is none (RFC 4035 §5). Failures are thrown as a `Fault`. */

import { chainOf, proveDenial, proveExpansion, verifyRRset } from '@zonecut/dnssec';
import type { Bogus, DenialChain, SignedRRset, Validation, Verified, ZoneKey } from '@zonecut/dnssec';
import {
  Flag,
  isWellFormed,
  Rcode,
  rcodeName,
  RRClass,
  RRType,
  toOctetString,
  typeName,
} from '@zonecut/wire';
import type { Message, Name, ResourceRecord } from '@zonecut/wire';
import { Fault, MAX_CSYNC_OCTETS, MAX_RECORD_OCTETS, MAX_RECORDS } from './limits.ts';

/** A proof takes three at most (RFC 5155 §7.2). */
const MAX_DENIAL_RECORDS = 8;

export interface Answer {
  /** Has no RDATA if the server says that there is none. */
  readonly rrset: SignedRRset;
  readonly authority: readonly ResourceRecord[];
}

export interface Verifier extends Validation {
  readonly zone: Name;
  /** The zone's authenticated keys. */
  readonly keys: readonly ZoneKey[];
}

export function readAnswer(reply: Message, zone: Name, name: Name, type: number): Answer {
  const { rcode, flags, answer, authority } = reply;
  const isApex = name.equals(zone);
  if (rcode !== Rcode.NOERROR && (rcode !== Rcode.NXDOMAIN || isApex))
    throw new Fault('silent', `it replies ${rcodeName(rcode)}`);
  if (!(flags & Flag.AA)) {
    if (isApex) throw new Fault('silent', 'it is not authoritative for the zone');
    throw new Fault(
      'invalid',
      `${name.toString()} lies in a zone below the child, from which no glue is copied`,
    );
  }
  if (answer.some((record) => record.type === RRType.CNAME && record.name.equals(name)))
    throw new Fault('invalid', `${name.toString()} is an alias`);
  return { rrset: rrsetIn(answer, name, type), authority };
}

export interface Denied {
  readonly kind: 'denied';
  /** What the proof says that the name does have. */
  readonly types: readonly number[];
}

export async function validate(answer: Answer, verifier: Verifier): Promise<Verified | Denied> {
  const { rrset } = answer;
  if (rrset.rdatas.length === 0) {
    const chain = await checkProof(answer, verifier, (links) => proveDenial(links, rrset.name, rrset.type));
    const match = chain.probe(rrset.name);
    return { kind: 'denied', types: match?.kind === 'present' ? match.types : [] };
  }
  const verified = await verify(rrset, verifier);
  const { wildcard } = verified;
  if (wildcard) await checkProof(answer, verifier, (chain) => proveExpansion(chain, rrset.name, wildcard));
  return verified;
}

export function invalid({ name, type }: SignedRRset, cause: string): Fault {
  return new Fault('invalid', `${name.toString()} ${typeName(type)} does not validate: ${cause}`);
}

async function verify(rrset: SignedRRset, verifier: Verifier): Promise<Verified> {
  const result = await verifyRRset(rrset, verifier.zone, verifier.keys, verifier);
  if (result.kind === 'bogus') throw invalid(rrset, result.text);
  return result;
}

interface Proof {
  readonly kind: 'nxdomain' | 'nodata' | 'covered';
  readonly optOut: boolean;
  readonly proof: readonly SignedRRset[];
}

async function checkProof(
  { rrset, authority }: Answer,
  verifier: Verifier,
  prove: (chain: DenialChain<SignedRRset>) => Proof | Bogus,
): Promise<DenialChain<SignedRRset>> {
  const links = authority
    .filter(({ type }) => type === RRType.NSEC || type === RRType.NSEC3)
    .slice(0, MAX_DENIAL_RECORDS)
    .map(({ name, type }) => rrsetIn(authority, name, type));
  const found = chainOf(verifier.zone, links, verifier.work);
  if (found.kind !== 'chain') throw invalid(rrset, found.kind === 'bogus' ? found.text : found.remark.text);
  const result = prove(found.chain);
  if (result.kind === 'bogus') throw invalid(rrset, result.text);
  if (result.optOut) throw invalid(rrset, 'the proof rests on NSEC3 opt-out, which is not secure');
  for (const link of result.proof) {
    const { wildcard } = await verify(link, verifier);
    if (wildcard) throw invalid(link, 'it was made from a wildcard');
  }
  return found.chain;
}

function rrsetIn(section: readonly ResourceRecord[], name: Name, type: number): SignedRRset {
  const rdatasOf = (wanted: number): Uint8Array[] =>
    section
      .filter((record) => record.type === wanted && record.class === RRClass.IN && record.name.equals(name))
      .map(({ rdata }) => rdata);
  const rdatas = [...new Map(rdatasOf(type).map((rdata) => [toOctetString(rdata), rdata])).values()];
  const signatures = rdatasOf(RRType.RRSIG);
  const faulty = (fault: string): Fault =>
    new Fault('invalid', `${name.toString()} ${typeName(type)} has ${fault}`);
  if (Math.max(rdatas.length, signatures.length) > MAX_RECORDS)
    throw faulty(`more than ${MAX_RECORDS} records or signatures`);
  const longest = type === RRType.CSYNC ? MAX_CSYNC_OCTETS : MAX_RECORD_OCTETS;
  if (rdatas.some(({ length }) => length > longest)) throw faulty(`a record of more than ${longest} octets`);
  if (!rdatas.every((rdata) => isWellFormed(type, rdata))) throw faulty('a malformed record');
  return { name, type, rdatas, signatures: signatures.filter((rdata) => isWellFormed(RRType.RRSIG, rdata)) };
}
