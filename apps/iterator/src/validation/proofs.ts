/** Checking a finding against the keys of the zone that signed it (RFC 4035 §5.3, §5.4). */

import type { RRset } from '@zonecut/contracts';
import {
  bogus,
  chainOf,
  claimedSigners,
  claimedWildcard,
  proveDenial,
  proveExpansion,
  verifyRRset,
  type Bogus,
  type Validation,
  type Verified,
  type Work,
} from '@zonecut/dnssec';
import { Ede, RRType, typeName, type ExtendedError, type Name } from '@zonecut/wire';
import type { SecureZone } from '../delegation.ts';
import {
  amended,
  expiringBy,
  Security,
  type Finding,
  type Negative,
  type Question,
  type Records,
} from '../finding.ts';

export interface Authenticated {
  readonly kind: 'authenticated';
  /** With only those proofs that were needed, and were verified. */
  readonly finding: Finding;
  readonly wildcard?: Name;
}

/** What is left to verify once the shape of a proof has been accepted. */
interface Proof {
  readonly proof: readonly RRset[];
  readonly optOut?: boolean;
  readonly remark?: ExtendedError;
}

export async function authenticateRecords(
  finding: Records,
  zone: SecureZone,
  validation: Validation,
): Promise<Authenticated | Bogus> {
  const { records } = finding;
  const verified = await verifyRRset(records, zone.zone, zone.keys, validation);
  if (verified.kind === 'bogus') return verified;
  const signed = withinSignature(finding, verified, validation.now);
  const { wildcard } = verified;
  if (wildcard) return authenticateExpansion(signed, wildcard, zone, validation);
  return {
    kind: 'authenticated',
    finding: signed.authority.length > 0 ? amended(signed, { authority: [] }) : signed,
    wildcard,
  };
}

async function authenticateExpansion(
  signed: Records,
  wildcard: Name,
  zone: SecureZone,
  validation: Validation,
): Promise<Authenticated | Bogus> {
  const found = chainOf(zone.zone, linksBy(zone.zone, signed.authority), validation.work);
  const expansion =
    found.kind === 'chain' ? proveExpansion(found.chain, signed.records.name, wildcard) : found;
  if (expansion.kind === 'bogus') return expansion;
  const result = await verifyProof(signed, expansion, zone, validation);
  return result.kind === 'bogus' ? result : { ...result, wildcard };
}

export async function authenticateDenial(
  finding: Negative,
  { name, type }: Question,
  zone: SecureZone,
  validation: Validation,
): Promise<Authenticated | Bogus> {
  const found = chainOf(zone.zone, linksBy(zone.zone, finding.authority), validation.work);
  const denial = found.kind === 'chain' ? proveDenial(found.chain, name, type) : found;
  if (denial.kind === 'bogus') return denial;

  let { kind } = finding;
  if (denial.kind !== 'too-costly' && denial.kind !== kind) {
    // The rcode is not signed. NXDOMAIN for a name that provably exists is a known mistake, and is mended.
    if (kind === 'nxdomain' && !denial.optOut) kind = 'nodata';
    else if (kind === 'nxdomain') return bogus(Ede.NSEC_MISSING, 'nothing proves that no wildcard applies');
    else if (!denial.optOut)
      return bogus(Ede.DNSSEC_BOGUS, 'NODATA comes with proof that the name does not exist');
  }
  const soa = finding.authority.filter((rrset) => rrset.type === RRType.SOA && rrset.name.equals(zone.zone));
  const mended = kind === finding.kind ? finding : { ...finding, kind };
  return await verifyProof(mended, { ...denial, proof: soa.concat(denial.proof) }, zone, validation);
}

/** Whether a secure denial of DS shows a zone cut there (RFC 6840 §4.4). */
export function provesDelegation(name: Name, denial: Finding, work: Work): boolean {
  const signers = denial.authority.flatMap(claimedSigners).filter((signer) => name.isBelow(signer));
  return signers.slice(0, 1).some((zone) => {
    const found = chainOf(zone, denial.authority, work);
    const proven = found.kind === 'chain' ? proveDenial(found.chain, name, RRType.DS) : found;
    return proven.kind === 'nodata' && proven.atDelegation;
  });
}

/** Makes the finding secure, and no longer-lived than the signature allows (RFC 4035 §5.3.3). */
export function withinSignature<F extends Finding>(
  finding: F,
  { originalTtl, validUntil }: Verified,
  now: number,
): F {
  const capped = expiringBy(finding, Math.min(validUntil, now + originalTtl * 1000));
  return amended(capped, { security: Security.SECURE, staleUntil: Math.min(finding.staleUntil, validUntil) });
}

async function verifyProof(
  finding: Finding,
  { proof, optOut, remark }: Proof,
  zone: SecureZone,
  validation: Validation,
): Promise<Authenticated | Bogus> {
  const signatures = await verifyLinks(proof, zone, validation);
  if (!Array.isArray(signatures)) return signatures;
  let result = amended(finding, { authority: proof });
  for (const verified of signatures) result = withinSignature(result, verified, validation.now);
  const security = optOut || remark ? Security.INSECURE : Security.SECURE;
  return { kind: 'authenticated', finding: amended(result, { security, remark }), wildcard: undefined };
}

export async function verifyLinks(
  proof: readonly RRset[],
  { zone, keys }: SecureZone,
  validation: Validation,
): Promise<Verified[] | Bogus> {
  const signatures: Verified[] = [];
  for (const rrset of proof) {
    const verified = await verifyRRset(rrset, zone, keys, validation);
    const subject = (): string => `${typeName(rrset.type)} at ${rrset.name.toString()}`;
    if (verified.kind === 'bogus') return bogus(verified.code, `${subject()}: ${verified.text}`);
    if (verified.wildcard) return bogus(Ede.DNSSEC_BOGUS, `${subject()} is expanded from a wildcard`);
    signatures.push(verified);
  }
  return signatures;
}

/** A wildcard's NSEC verifies under any name that it matches, but only speaks for its own (CVE-2017-15105). */
export function linksBy(zone: Name, rrsets: readonly RRset[]): RRset[] {
  return rrsets
    .filter((rrset) => claimedSigners(rrset).some((signer) => signer.equals(zone)))
    .map((rrset) => {
      const name = claimedWildcard(rrset);
      return name ? { ...rrset, name } : rrset;
    });
}
