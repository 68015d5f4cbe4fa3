/**
 * Putting signed data together with the chain of trust above it, while no client waits. Each RRset keeps one
 * signature that verifies, so that false ones can neither swell an entry nor lead the chain astray.
 */

import { rrsetToContract, type dnsV1, type RRset, type translogV1 } from '@zonecut/contracts';
import { claimedSigners, verifyKeySet, verifyRRset, type Bogus, type Verified } from '@zonecut/dnssec';
import { DS, RRSIG, RRType } from '@zonecut/wire';
import { copyOf, type SecureZone } from '../delegation.ts';
import type { Finding } from '../finding.ts';
import type { Resolution } from '../resolution.ts';

/** Calls `use`, unless a link of the chain has expired and cannot be had again. */
export function withEvidence(
  resolution: Resolution,
  signer: SecureZone,
  rrsets: readonly RRset[],
  use: (evidence: translogV1.Evidence) => void,
): void {
  const { outbox, onDefect } = resolution.shared;
  resolution
    .aside((aside) => gather(aside, signer, rrsets))
    .then((evidence) => {
      if (evidence && 'chain' in evidence) use(evidence);
      else outbox.drop(signer.zone, evidence?.text ?? 'its chain of trust no longer holds');
    })
    .catch(onDefect);
}

/** The NSEC or NSEC3 RRsets of a denial. */
export function linksIn({ authority }: Finding): RRset[] {
  return authority.filter(({ type }) => type !== RRType.SOA);
}

export function exhibit(rrset: RRset): dnsV1.RRset {
  return rrsetToContract({ ...copyOf(rrset), name: rrset.name.canonical(), expiresAt: 0 });
}

async function gather(
  resolution: Resolution,
  signer: SecureZone,
  signed: readonly RRset[],
): Promise<translogV1.Evidence | undefined> {
  const rrsets: dnsV1.RRset[] = [];
  const observedAt = resolution.startedAt;
  for (const rrset of signed) {
    const shown = vouched(rrset, await verifyRRset(rrset, signer.zone, signer.keys, resolution.validation));
    if (!shown) return undefined;
    rrsets.push(shown);
  }
  const chain = await chainTo(resolution, signer);
  return chain && { observedAt, chain, rrsets };
}

/** The signer's own link is the one that validation used, so it cannot withdraw it once it is caught. */
async function chainTo(
  resolution: Resolution,
  { zone, keySet, ds }: SecureZone,
): Promise<translogV1.Link[] | undefined> {
  const signers = ds?.rdatas.map((rdata) => DS.decode(rdata)) ?? resolution.shared.anchors.at(zone)?.signers;
  const keys = signers && vouched(keySet, await verifyKeySet(keySet, signers, resolution.validation));
  if (!keys || !ds) return keys && [{ keys }];

  for (const parent of claimedSigners(ds).filter((signer) => zone.isBelow(signer))) {
    const trust = await resolution.chain.keysOf(parent);
    if (trust.kind !== 'secure') continue;
    const shown = vouched(ds, await verifyRRset(ds, parent, trust.keys, resolution.validation));
    if (!shown) continue;
    const above = await chainTo(resolution, trust);
    return above && [...above, { ds: shown, keys }];
  }
  return undefined;
}

function vouched(rrset: RRset, verdict: Verified | Bogus): dnsV1.RRset | undefined {
  return verdict.kind === 'bogus'
    ? undefined
    : exhibit({ ...rrset, signatures: [RRSIG.encode(verdict.signature)] });
}
