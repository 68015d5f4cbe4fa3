/** The types that publish keys, certificates and identities for other protocols. */

import { RRType } from '../../codes.ts';
import { checkDigestLength } from '../digest-length.ts';
import { optional, repeated } from '../field.ts';
import { verbatimName } from '../fields/names.ts';
import { algorithm, named, u16, u8 } from '../fields/numbers.ts';
import { base64, hex, longString, propertyTag } from '../fields/octets.ts';
import { hostIdentity, ipsecPeer } from '../fields/tunnels.ts';
import { RecordType } from '../record-type.ts';

const association = { usage: u8, selector: u8, matchingType: u8, data: hex };

/** RFC 6698 */
export const TLSA = new RecordType(RRType.TLSA, association);

/** RFC 8162 */
export const SMIMEA = new RecordType(RRType.SMIMEA, association);

/** RFC 8659 */
export const CAA = new RecordType(RRType.CAA, { flags: u8, tag: propertyTag, value: longString });

/** RFC 4255, with SHA-1 and SHA-256. */
export const SSHFP = new RecordType(
  RRType.SSHFP,
  { algorithm: u8, fingerprintType: u8, fingerprint: hex },
  {
    checkText: ({ fingerprint, fingerprintType }) =>
      checkDigestLength(fingerprint, fingerprintType, { 1: 20, 2: 32 }),
  },
);

/** RFC 7929 */
export const OPENPGPKEY = new RecordType(RRType.OPENPGPKEY, { publicKey: base64 });

/** RFC 4398 */
export const CERT = new RecordType(RRType.CERT, {
  type: named(
    u16,
    { PKIX: 1, SPKI: 2, PGP: 3, IPKIX: 4, ISPKI: 5, IPGP: 6, ACPKIX: 7, IACPKIX: 8, URI: 253, OID: 254 },
    { print: 'mnemonic' },
  ),
  keyTag: u16,
  algorithm,
  certificate: base64,
});

/** RFC 4025 */
export const IPSECKEY = new RecordType(RRType.IPSECKEY, {
  precedence: u8,
  peer: ipsecPeer,
  publicKey: optional(base64),
});

/** RFC 8005 */
export const HIP = new RecordType(RRType.HIP, {
  identity: hostIdentity,
  rendezvousServers: repeated(verbatimName, { atLeast: 0 }),
});

/** RFC 4701 */
export const DHCID = new RecordType(RRType.DHCID, { data: base64 });
