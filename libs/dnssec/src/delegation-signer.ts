/** DS records, and the step from a DS set to a zone's keys (RFC 4034 §5, RFC 4035 §5.2). */

import {
  DS,
  Ede,
  fromOctetString,
  sameBytes,
  WireWriter,
  type ExtendedError,
  type Name,
  type RdataOf,
} from '@zonecut/wire';
import { hash } from 'node:crypto';
import { ZoneKey } from './key.ts';
import { MAX_KEYS_PER_TAG, verifyRRset, type Verified } from './signature.ts';
import { bogus, type Bogus, type SignedRRset, type Validation } from './verdict.ts';

export const DigestType = { SHA1: 1, SHA256: 2, SHA384: 4 } as const;

const HASHES = new Map<number, string>([
  [DigestType.SHA1, 'sha1'],
  [DigestType.SHA256, 'sha256'],
  [DigestType.SHA384, 'sha384'],
]);

/** Room for several signers in mid-rollover with two digest types each. Each one costs hashing. */
export const MAX_DS_RECORDS = 32;

export type DelegationSigner = RdataOf<typeof DS>;

export type UsableSigners =
  | { readonly kind: 'usable'; readonly signers: readonly DelegationSigner[] }
  | { readonly kind: 'unsupported'; readonly remark: ExtendedError };

/** The DS record of a key (RFC 4034 §5.1.4, RFC 6605 §2). */
export function signerFor(
  zone: Name,
  key: ZoneKey,
  algorithm: 'sha256' | 'sha384' = 'sha256',
): DelegationSigner {
  const digestType = algorithm === 'sha256' ? DigestType.SHA256 : DigestType.SHA384;
  return { keyTag: key.tag, algorithm: key.algorithm, digestType, digest: digestOf(zone, key, algorithm) };
}

export function describesKey(signer: DelegationSigner, zone: Name, key: ZoneKey): boolean {
  const algorithm = HASHES.get(signer.digestType);
  return (
    algorithm !== undefined &&
    pointsAt(signer, key) &&
    sameBytes(signer.digest, digestOf(zone, key, algorithm))
  );
}

/** With no DS record that we can use, the zone is insecure (RFC 6840 §5.2). */
export function usableSigners(
  signers: readonly DelegationSigner[],
  algorithms: ReadonlySet<number>,
): UsableSigners {
  const ofKnownAlgorithm = signers.filter(({ algorithm }) => algorithms.has(algorithm));
  const usable = ofKnownAlgorithm.filter(({ digestType }) => HASHES.has(digestType));
  if (usable.length > 0) return { kind: 'usable', signers: usable.slice(0, MAX_DS_RECORDS) };
  const [example] = ofKnownAlgorithm;
  const remark = example
    ? { code: Ede.UNSUPPORTED_DS_DIGEST_TYPE, text: `DS digest type ${example.digestType} is not supported` }
    : {
        code: Ede.UNSUPPORTED_DNSKEY_ALGORITHM,
        text: `algorithm ${signers[0]?.algorithm ?? 0} is not validated`,
      };
  return { kind: 'unsupported', remark };
}

/** SHA-1 digests are ignored where the parent offers better (RFC 4509 §3). */
export function withoutWeakDigests(signers: readonly DelegationSigner[]): readonly DelegationSigner[] {
  const strong = signers.filter(({ digestType }) => digestType !== DigestType.SHA1);
  return strong.length > 0 ? strong : signers;
}

/** Authenticates a zone's DNSKEY RRset: a key that a DS record describes must have signed it. */
export async function verifyKeySet(
  dnskeys: SignedRRset,
  signers: readonly DelegationSigner[],
  validation: Validation,
): Promise<Verified | Bogus> {
  const zone = dnskeys.name;
  const keys = dnskeys.rdatas.map((rdata) => new ZoneKey(rdata));
  const described = new Set<ZoneKey>();
  for (const signer of signers) {
    for (const key of keys.filter((each) => pointsAt(signer, each)).slice(0, MAX_KEYS_PER_TAG))
      if (describesKey(signer, zone, key)) described.add(key);
  }
  const entryPoints = [...described].filter((key) => key.canSign);
  if (entryPoints.length > 0) return await verifyRRset(dnskeys, zone, entryPoints, validation);
  const tags = [...new Set(signers.map(({ keyTag }) => keyTag))].join(', ');
  return described.size === 0
    ? bogus(Ede.DNSKEY_MISSING, `no key matches the DS record for key ${tags}`)
    : bogus(Ede.NO_ZONE_KEY_BIT_SET, `key ${tags} is revoked or no zone key`);
}

function pointsAt(signer: DelegationSigner, key: ZoneKey): boolean {
  return signer.keyTag === key.tag && signer.algorithm === key.algorithm;
}

function digestOf(zone: Name, key: ZoneKey, algorithm: string): Uint8Array {
  const data = new WireWriter().name(zone.canonical()).bytes(key.rdata).finish();
  return fromOctetString(hash(algorithm, data, 'binary'));
}
