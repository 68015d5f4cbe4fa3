/** Authenticating an RRset with its RRSIGs (RFC 4035 §5.3). One good signature is enough (RFC 6840 §5.11). */

import {
  canonicalRdata,
  Ede,
  NO_OCTETS,
  RRClass,
  RRSIG,
  sameBytes,
  WireReader,
  WireWriter,
  type Name,
  type RdataOf,
} from '@zonecut/wire';
import type { ZoneKey } from './key.ts';
import { bogus, type Bogus, type SignedRRset, type Validation } from './verdict.ts';

/** Enough for a double key rollover; more only helps a key-tag collision attack (CVE-2023-50387). */
export const MAX_SIGNATURES_PER_RRSET = 8;

/** Two keys of a zone share a tag by chance now and then; five never do. */
export const MAX_KEYS_PER_TAG = 4;

/** Online signers date a signature by their own clock, which may be a little ahead of ours. */
const INCEPTION_SKEW_MS = 60_000;

/** Where an RRSIG's fixed fields lie (RFC 4034 §3.1). Every reply needs a few of them, and not the rest. */
const TYPE_COVERED_AT = 0;
const LABELS_AT = 3;
const EXPIRATION_AT = 8;
const SIGNER_AT = 18;

type Signature = RdataOf<typeof RRSIG>;

export interface Verified {
  readonly kind: 'verified';
  readonly key: ZoneKey;
  readonly signature: Signature;
  readonly originalTtl: number;
  /** When the signature expires. */
  readonly validUntil: number;
  /** The wildcard that the RRset was expanded from. The caller must see proof that it applies (§5.3.4). */
  readonly wildcard: Name | undefined;
}

/** `keys` are those of `zone` that the caller trusts for this RRset. */
export async function verifyRRset(
  rrset: SignedRRset,
  zone: Name,
  keys: readonly ZoneKey[],
  { now, algorithms, work }: Validation,
): Promise<Verified | Bogus> {
  const signatures = rrset.signatures.map(decodeSignature).filter((each) => belongsTo(each, rrset, zone));
  if (signatures.length === 0) return bogus(Ede.RRSIGS_MISSING, `no signature by ${zone.toString()}`);

  let tried = 0;
  let fault: Bogus | undefined;
  let rdatas: Uint8Array[] | undefined;
  for (const signature of signatures) {
    const makers = keys.filter((key) => madeBy(signature, key));
    if (makers.length === 0 || !algorithms.has(signature.algorithm)) continue;
    if (++tried > MAX_SIGNATURES_PER_RRSET) break;
    fault = checkValidityPeriod(signature, now);
    if (fault) continue;
    const wildcard = sourceOfSynthesis(rrset.name, signature.labels);
    rdatas ??= inCanonicalOrder(rrset);
    const data = signedData(signature, (wildcard ?? rrset.name).canonical(), rdatas);
    for (const key of makers.slice(0, MAX_KEYS_PER_TAG)) {
      const result = work.checkSignature(key, data, signature.signature);
      if (result === true || (await result)) {
        const validUntil = nearestInstant(signature.expiration, now);
        return { kind: 'verified', key, signature, originalTtl: signature.originalTtl, validUntil, wildcard };
      }
    }
    fault = bogus(Ede.DNSSEC_BOGUS, `signature by key ${signature.keyTag} does not verify`);
  }
  const tags = signatures.slice(0, MAX_SIGNATURES_PER_RRSET).map(({ keyTag }) => keyTag);
  return (
    fault ?? bogus(Ede.DNSKEY_MISSING, `signed only by key ${tags.join(', ')}, which is not a trusted key`)
  );
}

/** When the last of the RRset's signatures expires, whether or not they verify. */
export function lastExpiration(rrset: SignedRRset, now: number): number {
  let last = -Infinity;
  for (const rdata of rrset.signatures)
    last = Math.max(last, nearestInstant(fieldAt(rdata, EXPIRATION_AT).u32(), now));
  return last;
}

/** The wildcard that the RRset's signatures say it was expanded from, whether or not they verify. */
export function claimedWildcard({ name, signatures }: SignedRRset): Name | undefined {
  for (const rdata of signatures) {
    const wildcard = sourceOfSynthesis(name, fieldAt(rdata, LABELS_AT).u8());
    if (wildcard) return wildcard;
  }
  return undefined;
}

export function claimedSigners(rrset: SignedRRset): Name[] {
  return rrset.signatures.map((rdata) => fieldAt(rdata, SIGNER_AT).name());
}

export function typeCoveredBy(signature: Uint8Array): number {
  return fieldAt(signature, TYPE_COVERED_AT).u16();
}

function decodeSignature(rdata: Uint8Array): Signature {
  return RRSIG.decode(rdata);
}

function fieldAt(signature: Uint8Array, offset: number): WireReader {
  const reader = WireReader.ofRdata(signature);
  reader.skip(offset);
  return reader;
}

/** The conditions of §5.3.1 that need neither key nor clock. */
function belongsTo(signature: Signature, rrset: SignedRRset, zone: Name): boolean {
  return (
    signature.typeCovered === rrset.type &&
    signature.signer.equals(zone) &&
    rrset.name.isAtOrBelow(zone) &&
    signature.labels <= rrset.name.labelCount &&
    signature.labels >= zone.labelCount
  );
}

function madeBy(signature: Signature, key: ZoneKey): boolean {
  return key.tag === signature.keyTag && key.algorithm === signature.algorithm;
}

function checkValidityPeriod(signature: Signature, now: number): Bogus | undefined {
  const expiration = nearestInstant(signature.expiration, now);
  const inception = nearestInstant(signature.inception, now);
  if (expiration >= now && inception <= now + INCEPTION_SKEW_MS) return undefined;
  const subject = `signature by key ${signature.keyTag}`;
  if (expiration < now)
    return bogus(Ede.SIGNATURE_EXPIRED, `${subject} expired ${roughly(now - expiration)} ago`);
  return bogus(
    Ede.SIGNATURE_NOT_YET_VALID,
    `${subject} is not valid for another ${roughly(inception - now)}`,
  );
}

/** Signature times wrap every 136 years and mean the closest such instant (RFC 4034 §3.1.5). */
function nearestInstant(serial: number, now: number): number {
  const seconds = Math.floor(now / 1000);
  return (seconds + ((serial - seconds) | 0)) * 1000;
}

function roughly(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172_800) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86_400)} days`;
}

function sourceOfSynthesis(owner: Name, labels: number): Name | undefined {
  if (labels >= owner.labelCount) return undefined;
  const wildcard = owner.suffix(labels).child('*');
  return wildcard.equals(owner) ? undefined : wildcard;
}

/** RFC 4034 §6.3. */
export function inCanonicalOrder({ type, rdatas }: SignedRRset): Uint8Array[] {
  const canonical = rdatas.map((rdata) => canonicalRdata(type, rdata));
  if (canonical.length === 1) return canonical;
  const sorted = canonical.sort((a, b) => Buffer.compare(a, b));
  return sorted.filter((rdata, index) => {
    const previous = sorted[index - 1];
    return !previous || !sameBytes(previous, rdata);
  });
}

/** §5.3.2. */
export function signedData(signature: Signature, owner: Name, rdatas: readonly Uint8Array[]): Uint8Array {
  const { signer, typeCovered, originalTtl } = signature;
  const writer = new WireWriter();
  RRSIG.write(writer, { ...signature, signer: signer.canonical(), signature: NO_OCTETS });
  for (const rdata of rdatas) {
    writer.name(owner).u16(typeCovered).u16(RRClass.IN).u32(originalTtl).u16(rdata.length).bytes(rdata);
  }
  return writer.finish();
}
