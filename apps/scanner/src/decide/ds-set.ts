/** From the keys that a child asks for to the records that the parent publishes (RFC 7344 §6.2.1). */

import { describesKey, DigestType, signerFor, ZoneKey } from '@zonecut/dnssec';
import { CDS, formatRdata, RRType, sameBytes, type Name } from '@zonecut/wire';
import type { Case } from './case.ts';
import { dsText, type CdsRecords } from './cds-request.ts';
import { setOf } from './sets.ts';
import { keysOf } from './wording.ts';

export interface KeyMaterial extends CdsRecords {
  /** The zone's DNSKEY set. */
  readonly keys: readonly ZoneKey[];
}

export type DsSet =
  | { readonly kind: 'made'; readonly ds: readonly string[] }
  | { readonly kind: 'impossible'; readonly reason: string };

/** `wanted` holds the SHA-256 DS text of each key. The choice of digests is local policy; that of keys is not. */
export function makeDsSet(wanted: readonly string[], servers: readonly KeyMaterial[], subject: Case): DsSet {
  const { zone, policy } = subject;
  if (policy.dsMode === 'copy') return { kind: 'made', ds: wanted };

  const known = knownKeys(servers, zone);
  const ds: string[] = [];
  for (const text of wanted) {
    const key = known.get(text);
    if (key) ds.push(...policy.digests.map((digest) => dsText(signerFor(zone, key, digest))));
    else if (policy.dsMode === 'full' || policy.digests.includes('sha384')) {
      const reason = `The parent calculates DS records itself, and ${keysOf([text])} is in neither the CDNSKEY nor the DNSKEY set.`;
      return { kind: 'impossible', reason };
    }
    if (policy.dsMode === 'augment') ds.push(text, ...(key ? offeredByAll(key, servers, zone) : []));
  }
  return { kind: 'made', ds: setOf(ds) };
}

/** The DNSKEY RDATA of the wanted keys. Empty unless all are known, as a part would be another request. */
export function keysBehind(wanted: readonly string[], servers: readonly KeyMaterial[], zone: Name): string[] {
  const known = knownKeys(servers, zone);
  const keys = wanted.flatMap((text) => known.get(text) ?? []);
  if (keys.length < wanted.length) return [];
  return setOf(keys.map(({ rdata }) => formatRdata(RRType.DNSKEY, rdata)));
}

function knownKeys(servers: readonly KeyMaterial[], zone: Name): Map<string, ZoneKey> {
  const all = servers.flatMap(({ keys, cdnskey }) => [
    ...keys,
    ...cdnskey.map((rdata) => new ZoneKey(rdata)),
  ]);
  return new Map(all.map((key) => [dsText(signerFor(zone, key)), key]));
}

/** Other digest types escape the consistency check, so one is copied only if it is right and undisputed. */
function offeredByAll(key: ZoneKey, servers: readonly CdsRecords[], zone: Name): string[] {
  return (servers[0]?.cds ?? [])
    .filter((rdata) => servers.every(({ cds }) => cds.some((other) => sameBytes(other, rdata))))
    .map((rdata) => CDS.decode(rdata))
    .filter((signer) => signer.digestType !== DigestType.SHA1 && describesKey(signer, zone, key))
    .map(dsText);
}
