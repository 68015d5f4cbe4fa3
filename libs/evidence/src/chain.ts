/** Validates evidence as a resolver would have when it was observed (RFC 4035 §5). */

import {
  chainOf,
  isFlagged,
  proveDenial,
  usableSigners,
  verifyKeySet,
  verifyRRset,
  withoutWeakDigests,
  ZoneKey,
  type Bogus,
  type DelegationSigner,
  type SignedRRset,
  type Validation,
  type Verified,
} from '@zonecut/dnssec';
import { DS, RRType, type Name } from '@zonecut/wire';
import { signerOf, titleOf, type Link, type Signed } from './claim.ts';
import { EvidenceError, insist } from './error.ts';
import type { EvidencePolicy } from './policy.ts';
import { workForOneEntry } from './work.ts';

interface SecureZone {
  readonly zone: Name;
  readonly keys: readonly ZoneKey[];
  readonly signers: readonly DelegationSigner[];
}

/** Serves one entry, all of whose parts share a budget. */
export class Examiner {
  private readonly work = workForOneEntry();

  constructor(private readonly policy: EvidencePolicy) {}

  /** Verifies the chain and every RRset, and tells whether the last zone has the flag. */
  async verify({ observedAt, above, last, rrsets }: Signed): Promise<{ hasFlag: boolean }> {
    const validation = { now: observedAt, algorithms: this.policy.algorithms, work: this.work };
    let parent: SecureZone | undefined;
    for (const link of above) parent = await this.follow(link, parent, validation);
    const { zone, keys, signers } = await this.follow(last, parent, validation);
    for (const rrset of rrsets) accept(rrset, await verifyRRset(rrset, zone, keys, validation));
    return { hasFlag: isFlagged(zone, keys, signers, this.policy.flag) };
  }

  /** For verified evidence. With `orAbove`, an unsigned delegation on the way to the zone will also do. */
  insistNoDs(signed: Signed, zone: Name, { orAbove = false } = {}): void {
    const signer = signerOf(signed);
    const found = chainOf(signer, signed.rrsets, this.work);
    const fault = `no proof that ${zone.toString()} has no DS set`;
    if (found.kind !== 'chain')
      throw new EvidenceError(`${fault}: ${found.kind === 'bogus' ? found.text : found.remark.text}`);
    const denial = proveDenial(found.chain, zone, RRType.DS);
    if (denial.kind !== 'bogus') return;
    const isUnsignedCut = (name: Name): boolean => {
      const above = proveDenial(found.chain, name, RRType.DS);
      return above.kind === 'nodata' && above.atDelegation;
    };
    const between = zone
      .parent()
      .lineage()
      .filter((name) => name.isBelow(signer));
    insist(orAbove && between.some(isUnsignedCut), `${fault}: ${denial.text}`);
  }

  private async follow(
    { ds, keys }: Link,
    parent: SecureZone | undefined,
    validation: Validation,
  ): Promise<SecureZone> {
    const zone = keys.name;
    const offered =
      parent && ds ? await delegated(ds, parent, validation) : await this.policy.anchorsAt(zone);
    insist(offered.length > 0, () => `the chain starts at ${zone.toString()}, which has no trust anchor`);
    const usable = usableSigners(offered, validation.algorithms);
    if (usable.kind === 'unsupported') throw new EvidenceError(`${zone.toString()}: ${usable.remark.text}`);
    const signers = parent ? withoutWeakDigests(usable.signers) : usable.signers;
    const verdict = await verifyKeySet(keys, signers, validation);
    if (!parent && verdict.kind === 'bogus')
      throw new EvidenceError(`${titleOf(keys)} does not answer to the trust anchor: ${verdict.text}`);
    accept(keys, verdict);
    return {
      zone,
      signers,
      keys: keys.rdatas.map((rdata) => new ZoneKey(rdata)).filter((key) => key.canSign),
    };
  }
}

async function delegated(
  ds: SignedRRset,
  { zone, keys }: SecureZone,
  validation: Validation,
): Promise<DelegationSigner[]> {
  accept(ds, await verifyRRset(ds, zone, keys, validation));
  return ds.rdatas.map((rdata) => DS.decode(rdata));
}

/** A wildcard's signature verifies under any name that it matches, though the zone signed none of them. */
function accept(rrset: SignedRRset, verdict: Verified | Bogus): void {
  if (verdict.kind === 'bogus') throw new EvidenceError(`${titleOf(rrset)}: ${verdict.text}`);
  if (verdict.wildcard)
    throw new EvidenceError(
      `${titleOf(rrset)} was signed as ${verdict.wildcard.toString()}, and must be given so`,
    );
}
