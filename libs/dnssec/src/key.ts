/** DNSKEY records (RFC 4034 §2). */

import { DNSKEY } from '@zonecut/wire';
import { createVerifier, type Place, type Verifier } from './algorithms.ts';

/** ADT says that the zone's referrals prove whether there is a DELEG set (draft-ietf-dnsop-delext §6.1). */
export const KeyFlag = { ZONE: 0x0100, REVOKE: 0x0080, ADT: 0x0002, SEP: 0x0001 } as const;

const DNSSEC_PROTOCOL = 3;

/** After the flags, the protocol and the algorithm. */
const PUBLIC_KEY_AT = 4;

/** Importing a key costs as much as a signature check, so it happens once, on first use. */
export class ZoneKey {
  readonly flags: number;
  readonly algorithm: number;
  readonly tag: number;
  /** Whether the record says that it may verify RRsets at all (RFC 4034 §2.1.1, §2.1.2). */
  readonly isZoneKey: boolean;
  private verifier: Verifier | undefined;

  /** Throws a `WireError` if the RDATA is malformed. */
  constructor(readonly rdata: Uint8Array) {
    const { flags, protocol, algorithm } = DNSKEY.decode(rdata);
    this.flags = flags;
    this.algorithm = algorithm;
    this.tag = keyTag(rdata);
    this.isZoneKey = protocol === DNSSEC_PROTOCOL && (flags & KeyFlag.ZONE) !== 0;
  }

  get publicKey(): Uint8Array {
    return this.rdata.subarray(PUBLIC_KEY_AT);
  }

  /** A revoked key may verify its own revocation and nothing else (RFC 5011 §2.1). */
  get isRevoked(): boolean {
    return (this.flags & KeyFlag.REVOKE) !== 0;
  }

  get canSign(): boolean {
    return this.isZoneKey && !this.isRevoked;
  }

  /** The key as it was before its REVOKE bit was set, which is what a DS record describes. */
  beforeRevocation(): ZoneKey {
    return new ZoneKey(DNSKEY.encode({ ...DNSKEY.decode(this.rdata), flags: this.flags & ~KeyFlag.REVOKE }));
  }

  verify(data: Uint8Array, signature: Uint8Array, place: Place = 'pool'): Promise<boolean> {
    this.verifier ??= createVerifier(this.algorithm, this.publicKey);
    return this.verifier(data, signature, place);
  }
}

/** RFC 4034 appendix B. */
function keyTag(rdata: Uint8Array): number {
  let sum = 0;
  for (let index = 0; index < rdata.length; index += 2)
    sum += ((rdata[index] ?? 0) << 8) + (rdata[index + 1] ?? 0);
  return (sum + (sum >>> 16)) & 0xffff;
}
