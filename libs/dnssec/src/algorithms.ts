/** Signature algorithms: RSA (RFC 3110, RFC 5702), ECDSA (RFC 6605) and EdDSA (RFC 8080). */

import { asBuffer, WireReader } from '@zonecut/wire';
import { createPublicKey, verify, type JsonWebKey } from 'node:crypto';
import { promisify } from 'node:util';

export const Algorithm = {
  RSASHA1: 5,
  RSASHA1_NSEC3_SHA1: 7,
  RSASHA256: 8,
  RSASHA512: 10,
  ECDSAP256SHA256: 13,
  ECDSAP384SHA384: 14,
  ED25519: 15,
  ED448: 16,
} as const;

/** RFC 3110 §2 allows 512 to 4096 bits. */
const RSA_MODULUS_OCTETS = { min: 64, max: 512 };

/** Signers use 3, 65537 or 2^32 + 1. A long exponent only makes each check a hundred times slower. */
const MAX_RSA_EXPONENT_OCTETS = 8;

/**
 * Never rejects. `pool` runs it on Node's thread pool. `quickest` runs it at once if it takes about 0.1 ms,
 * which is less than the way to the pool and back.
 */
export type Verifier = (data: Uint8Array, signature: Uint8Array, place: Place) => Promise<boolean>;

export type Place = 'pool' | 'quickest';

/** These take ten times as long as the others. */
const SLOW_ALGORITHMS: readonly number[] = [Algorithm.ECDSAP384SHA384, Algorithm.ED448];

/** A 2048-bit RSA key. One of 4096 bits, with the longest exponent, takes several times as long as P-256. */
const MAX_QUICK_KEY_OCTETS = 1 + MAX_RSA_EXPONENT_OCTETS + 256;

const verifyInPool = promisify(verify);

interface Scheme {
  readonly hash: string | null;
  /** May throw if the key is malformed. */
  toJwk(publicKey: Uint8Array): JsonWebKey;
}

const SCHEMES = new Map<number, Scheme>([
  [Algorithm.RSASHA1, rsa('sha1')],
  [Algorithm.RSASHA1_NSEC3_SHA1, rsa('sha1')],
  [Algorithm.RSASHA256, rsa('sha256')],
  [Algorithm.RSASHA512, rsa('sha512')],
  [Algorithm.ECDSAP256SHA256, ecdsa('sha256', 'P-256', 32)],
  [Algorithm.ECDSAP384SHA384, ecdsa('sha384', 'P-384', 48)],
  [Algorithm.ED25519, eddsa('Ed25519')],
  [Algorithm.ED448, eddsa('Ed448')],
]);

/** Zones signed only with other algorithms are insecure (RFC 4035 §5.2, RFC 9905). */
export function supportedAlgorithms({ sha1 }: { sha1: boolean }): ReadonlySet<number> {
  return new Set([...SCHEMES].filter(([, { hash }]) => sha1 || hash !== 'sha1').map(([number]) => number));
}

/** A key that is malformed, off its curve or of an unknown algorithm verifies nothing. */
export function createVerifier(algorithm: number, publicKey: Uint8Array): Verifier {
  const scheme = SCHEMES.get(algorithm);
  if (!scheme) return verifyNothing;
  try {
    const key = createPublicKey({ format: 'jwk', key: scheme.toJwk(publicKey) });
    const options = { key, dsaEncoding: 'ieee-p1363' } as const;
    const isSlow = SLOW_ALGORITHMS.includes(algorithm) || publicKey.length > MAX_QUICK_KEY_OCTETS;
    return (data, signature, place) => {
      try {
        if (place === 'quickest' && !isSlow)
          return Promise.resolve(verify(scheme.hash, data, options, signature));
      } catch {
        return verifyNothing();
      }
      return verifyInPool(scheme.hash, data, options, signature).catch(verifyNothing);
    };
  } catch {
    return verifyNothing;
  }
}

function verifyNothing(): Promise<boolean> {
  return Promise.resolve(false);
}

function rsa(hash: string): Scheme {
  return {
    hash,
    toJwk(publicKey) {
      const reader = WireReader.ofRdata(publicKey);
      const exponent = reader.bytes(reader.u8() || reader.u16());
      const modulus = reader.rest();
      if (exponent.length > MAX_RSA_EXPONENT_OCTETS) throw new RangeError('RSA exponent is too long');
      if (modulus.length < RSA_MODULUS_OCTETS.min || modulus.length > RSA_MODULUS_OCTETS.max) {
        throw new RangeError('RSA modulus is out of range');
      }
      return { kty: 'RSA', e: base64url(exponent), n: base64url(modulus) };
    },
  };
}

function ecdsa(hash: string, curve: string, coordinateOctets: number): Scheme {
  return {
    hash,
    toJwk(publicKey) {
      const reader = WireReader.ofRdata(publicKey);
      const x = base64url(reader.bytes(coordinateOctets));
      const y = base64url(reader.bytes(coordinateOctets));
      reader.expectEnd('key');
      return { kty: 'EC', crv: curve, x, y };
    },
  };
}

function eddsa(curve: string): Scheme {
  return { hash: null, toJwk: (publicKey) => ({ kty: 'OKP', crv: curve, x: base64url(publicKey) }) };
}

function base64url(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('base64url');
}
