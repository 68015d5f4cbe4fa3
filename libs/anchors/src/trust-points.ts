/** The configured anchors, brought up to date by what RFC 5011 has learnt. */

import type { Config } from '@zonecut/config';
import type { DelegationSigner } from '@zonecut/dnssec';
import type { Name } from '@zonecut/wire';
import { loadAnchors, type Anchor } from './files.ts';
import { signerText, StateFile, type StoredPoint } from './state-file.ts';

export interface AnchoredZone {
  readonly zone: Name;
  readonly point: StoredPoint;
}

export interface TrustPoints {
  readonly points: readonly AnchoredZone[];
  /** Undefined if rollovers are not followed. */
  readonly state: StateFile | undefined;
}

export async function loadTrustPoints({ iterator, dataDir }: Config): Promise<TrustPoints> {
  const anchors = await loadAnchors(iterator);
  const state = iterator.trustAnchorRollover && anchors.length > 0 ? new StateFile(dataDir) : undefined;
  const stored = (await state?.read()) ?? {};
  const pointOf = ({ zone, signers }: Anchor): StoredPoint =>
    resume(signers, stored[zone.canonical().toString()]);
  return { points: anchors.map((anchor) => ({ zone: anchor.zone, point: pointOf(anchor) })), state };
}

/** When the operator changes a zone's anchors, they replace what was learnt. A revocation is for ever. */
function resume(configured: readonly DelegationSigner[], stored: StoredPoint | undefined): StoredPoint {
  if (stored && listText(stored.configured) === listText(configured)) return stored;
  const revoked = stored?.revoked ?? [];
  const isRevoked = (signer: DelegationSigner): boolean =>
    revoked.some((other) => other.keyTag === signer.keyTag && other.algorithm === signer.algorithm);
  return { configured, trusted: configured.filter((signer) => !isRevoked(signer)), pending: [], revoked };
}

export function listText(signers: readonly DelegationSigner[]): string {
  return signers.map(signerText).sort().join();
}
