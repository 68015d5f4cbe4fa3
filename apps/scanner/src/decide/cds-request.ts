/** What one server's CDS and CDNSKEY sets ask for (RFC 7344 §4, RFC 8078 §4, RFC 9975 §3.1). */

import { DigestType, MAX_DS_RECORDS, signerFor, ZoneKey, type DelegationSigner } from '@zonecut/dnssec';
import { CDS, encodeHex, sameBytes, type Name } from '@zonecut/wire';
import { sameSet } from '../parent/delegation.ts';
import { setOf } from './sets.ts';
import { keysOf } from './wording.ts';

/** With two digest types each, as many DS records as our own validator reads. */
const MAX_KEYS = MAX_DS_RECORDS / 2;

const SHA256_OCTETS = 32;
const DELETE_ALGORITHM = 0;
const DELETE_CDS = Uint8Array.of(0, 0, 0, 0, 0);
const DELETE_CDNSKEY = Uint8Array.of(0, 0, 3, 0, 0);

/** Well-formed RDATA. Empty for NODATA, and for a type that the parent does not read. */
export interface CdsRecords {
  readonly cds: readonly Uint8Array[];
  readonly cdnskey: readonly Uint8Array[];
}

export type Request =
  | { readonly kind: 'none' | 'delete' }
  /** Each key is named by the text of its SHA-256 DS record. */
  | { readonly kind: 'keys'; readonly keys: readonly string[] }
  | { readonly kind: 'malformed' | 'contradictory'; readonly fault: string };

export function readRequest({ cds, cdnskey }: CdsRecords, zone: Name): Request {
  const [byDigest, byKey] = [readCds(cds), readCdnskey(cdnskey, zone)];
  if (byDigest.kind === 'malformed' || byKey.kind === 'none') return byDigest;
  if (byKey.kind === 'malformed' || byDigest.kind === 'none') return byKey;
  if (byDigest.kind === byKey.kind && sameSet(keysIn(byDigest), keysIn(byKey))) return byKey;
  const fault = `CDS ${describeRequest(byDigest)}, and CDNSKEY ${describeRequest(byKey)}`;
  return { kind: 'contradictory', fault };
}

export function describeRequest(request: Request): string {
  switch (request.kind) {
    case 'none':
      return 'asks for no change';
    case 'delete':
      return 'asks to remove the DS set';
    case 'keys':
      return `asks for ${keysOf(request.keys)}`;
    default:
      return `publishes faulty records (${request.fault})`;
  }
}

export function dsText({ keyTag, algorithm, digestType, digest }: DelegationSigner): string {
  return `${keyTag} ${algorithm} ${digestType} ${encodeHex(digest)}`;
}

function keysIn(request: Request): readonly string[] {
  return request.kind === 'keys' ? request.keys : [];
}

/** SHA-256 is the one digest type that every parent must implement, so no other counts. */
function readCds(rdatas: readonly Uint8Array[]): Request {
  const records = rdatas.map((rdata) => CDS.decode(rdata));
  if (records.some(({ algorithm }) => algorithm === DELETE_ALGORITHM))
    return readDelete(rdatas, DELETE_CDS, 'CDS 0 0 0 00');
  const eligible = records.filter(({ digestType }) => digestType === DigestType.SHA256);
  const odd = eligible.find(({ digest }) => digest.length !== SHA256_OCTETS);
  if (odd) return { kind: 'malformed', fault: `the CDS digest of key ${odd.keyTag} has the wrong length` };
  return askingFor(eligible);
}

function readCdnskey(rdatas: readonly Uint8Array[], zone: Name): Request {
  const keys = rdatas.map((rdata) => new ZoneKey(rdata));
  if (keys.some(({ algorithm }) => algorithm === DELETE_ALGORITHM))
    return readDelete(rdatas, DELETE_CDNSKEY, 'CDNSKEY 0 3 0 AA==');
  const unfit = keys.find((key) => !key.canSign);
  if (unfit) return { kind: 'malformed', fault: `CDNSKEY ${unfit.tag} is revoked, or is not a zone key` };
  return askingFor(keys.map((key) => signerFor(zone, key)));
}

function readDelete(rdatas: readonly Uint8Array[], signal: Uint8Array, text: string): Request {
  if (rdatas.every((rdata) => sameBytes(rdata, signal))) return { kind: 'delete' };
  return { kind: 'malformed', fault: `a request for removal must be the single record ${text}` };
}

function askingFor(signers: readonly DelegationSigner[]): Request {
  if (signers.length > MAX_KEYS)
    return { kind: 'malformed', fault: `${signers.length} keys are named, and the limit is ${MAX_KEYS}` };
  return signers.length === 0 ? { kind: 'none' } : { kind: 'keys', keys: setOf(signers.map(dsText)) };
}
