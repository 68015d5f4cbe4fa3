/** The algorithms of RFC 8945 §6. HMAC-MD5 is left out, since it must not be used. */

export const TSIG_ALGORITHMS = [
  'hmac-sha1',
  'hmac-sha224',
  'hmac-sha256',
  'hmac-sha384',
  'hmac-sha512',
] as const;

export type TsigAlgorithm = (typeof TSIG_ALGORITHMS)[number];
