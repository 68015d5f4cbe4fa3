/** The types that sign zones and messages, and that keep a parent in step with its child. */

import { RRType, Rcode } from '../../codes.ts';
import { checkDigestLength } from '../digest-length.ts';
import { type Field, optional } from '../field.ts';
import { flatBitmap, typeBitmap } from '../fields/bitmaps.ts';
import { caseSensitiveName, name, verbatimName } from '../fields/names.ts';
import { algorithm, named, rrtype, seconds, timestamp, u16, u32, u48, u8 } from '../fields/numbers.ts';
import { base64, hashedName, hex, salt, sizedBase64 } from '../fields/octets.ts';
import { RecordType, type Rules } from '../record-type.ts';

const key = { flags: u16, protocol: u8, algorithm, publicKey: base64 };
const delegationSigner = { keyTag: u16, algorithm, digestType: u8, digest: hex };
const hashParameters = { hashAlgorithm: u8, flags: u8, iterations: u16, salt };
const signature = {
  typeCovered: rrtype,
  algorithm,
  labels: u8,
  originalTtl: seconds,
  expiration: timestamp,
  inception: timestamp,
  keyTag: u16,
  signer: name,
  signature: base64,
};

/** SHA-1, SHA-256 and SHA-384. */
const wholeDigest: Rules<{ digestType: number; digest: Uint8Array }> = {
  checkText: ({ digest, digestType }) => checkDigestLength(digest, digestType, { 1: 20, 2: 32, 4: 48 }),
};

/** RFC 4034 */
export const DNSKEY = new RecordType(RRType.DNSKEY, key);
export const RRSIG = new RecordType(RRType.RRSIG, signature);
export const NSEC = new RecordType(RRType.NSEC, { next: caseSensitiveName, types: typeBitmap });
export const DS = new RecordType(RRType.DS, delegationSigner, wholeDigest);

/** RFC 5155 */
export const NSEC3 = new RecordType(RRType.NSEC3, {
  ...hashParameters,
  nextHash: hashedName,
  types: typeBitmap,
});
export const NSEC3PARAM = new RecordType(RRType.NSEC3PARAM, hashParameters);

/** RFC 7344 */
export const CDS = new RecordType(RRType.CDS, { ...delegationSigner, digest: orLoneZero(hex) }, wholeDigest);
export const CDNSKEY = new RecordType(RRType.CDNSKEY, { ...key, publicKey: orLoneZero(base64) });

/** RFC 7477 */
export const CSYNC = new RecordType(RRType.CSYNC, { serial: u32, flags: u16, types: typeBitmap });

/** RFC 9859 */
export const DSYNC = new RecordType(RRType.DSYNC, {
  type: rrtype,
  scheme: named(u8, { NOTIFY: 1 }, { print: 'mnemonic' }),
  port: u16,
  target: verbatimName,
});

/** RFC 8976, with SHA-384 and SHA-512. */
export const ZONEMD = new RecordType(
  RRType.ZONEMD,
  { serial: u32, scheme: u8, hashAlgorithm: u8, digest: hex },
  { checkText: ({ digest, hashAlgorithm }) => checkDigestLength(digest, hashAlgorithm, { 1: 48, 2: 64 }) },
);

/** RFC 2535. KEY and SIG live on in SIG(0). */
export const KEY = new RecordType(RRType.KEY, { ...key, publicKey: optional(base64) });
export const SIG = new RecordType(RRType.SIG, signature);
export const NXT = new RecordType(RRType.NXT, { next: name, types: flatBitmap(rrtype) });

/** RFC 8945. It has no standard text; this is dig's. */
export const TSIG = new RecordType(RRType.TSIG, {
  algorithm: verbatimName,
  timeSigned: u48,
  fudge: u16,
  mac: sizedBase64,
  originalId: u16,
  error: named(u16, { ...Rcode, BADSIG: 16, BADKEY: 17, BADTIME: 18, BADTRUNC: 22 }, { print: 'mnemonic' }),
  otherData: sizedBase64,
});

/** RFC 8078 §4 prints the one zero octet of the delete signal as "0", which is neither hex nor base64. */
function orLoneZero(field: Field<Uint8Array>): Field<Uint8Array> {
  return {
    ...field,
    parse: (words) => (words.remaining === 1 && words.skip('0') ? Buffer.of(0) : field.parse(words)),
  };
}
