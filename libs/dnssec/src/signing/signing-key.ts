/** The private half of a DNSKEY, and the RRSIGs that it makes (RFC 4034 §3, RFC 4035 §2.2). */

import { DNSKEY, type Name, RRSIG } from '@zonecut/wire';
import { type KeyObject, createPrivateKey, generateKeyPairSync, sign } from 'node:crypto';
import { promisify } from 'node:util';
import { Algorithm } from '../algorithms.ts';
import { ZoneKey } from '../key.ts';
import { inCanonicalOrder, signedData } from '../signature.ts';
import type { SignedRRset } from '../verdict.ts';

const DNSSEC_PROTOCOL = 3;

/** The least that is still thought safe. Longer keys only make replies too large for UDP. */
const RSA_BITS = 2048;

interface Scheme {
  readonly hash: string | null;
  /** The curve as a JWK names it, or `RSA`. */
  readonly kind: string;
  generate(): { privateKey: KeyObject };
}

const ecdsa = (hash: string, namedCurve: string): Scheme => ({
  hash,
  kind: namedCurve,
  generate: () => generateKeyPairSync('ec', { namedCurve }),
});

const SCHEMES = {
  [Algorithm.RSASHA256]: {
    hash: 'sha256',
    kind: 'RSA',
    generate: () => generateKeyPairSync('rsa', { modulusLength: RSA_BITS }),
  },
  [Algorithm.ECDSAP256SHA256]: ecdsa('sha256', 'P-256'),
  [Algorithm.ECDSAP384SHA384]: ecdsa('sha384', 'P-384'),
  [Algorithm.ED25519]: { hash: null, kind: 'Ed25519', generate: () => generateKeyPairSync('ed25519') },
  [Algorithm.ED448]: { hash: null, kind: 'Ed448', generate: () => generateKeyPairSync('ed448') },
} satisfies Record<number, Scheme>;

export type SigningAlgorithm = keyof typeof SCHEMES;

export interface SignatureTerms {
  readonly signer: Name;
  /** In seconds since 1970. */
  readonly inception: number;
  readonly expiration: number;
}

export class SigningKey {
  readonly dnskey: ZoneKey;
  private readonly privateKey: KeyObject;

  /** Throws unless `pem` is a private key for this algorithm. */
  constructor(
    readonly algorithm: SigningAlgorithm,
    flags: number,
    readonly pem: string,
  ) {
    this.privateKey = createPrivateKey(pem);
    const publicKey = publicOctets(this.privateKey, SCHEMES[algorithm]);
    this.dnskey = new ZoneKey(DNSKEY.encode({ flags, protocol: DNSSEC_PROTOCOL, algorithm, publicKey }));
  }

  static generate(algorithm: SigningAlgorithm, flags: number): SigningKey {
    const { privateKey } = SCHEMES[algorithm].generate();
    return new SigningKey(algorithm, flags, privateKey.export({ type: 'pkcs8', format: 'pem' }).toString());
  }

  /** Gives RRSIG RDATA. The arithmetic runs on the thread pool. */
  async sign(rrset: SignedRRset & { readonly ttl: number }, terms: SignatureTerms): Promise<Uint8Array> {
    const { name, type, ttl } = rrset;
    const fields = {
      typeCovered: type,
      algorithm: this.algorithm,
      labels: name.labelCount - (name.isWildcard ? 1 : 0),
      originalTtl: ttl,
      expiration: terms.expiration >>> 0,
      inception: terms.inception >>> 0,
      keyTag: this.dnskey.tag,
      signer: terms.signer.canonical(),
      signature: new Uint8Array(),
    };
    const data = signedData(fields, name.canonical(), inCanonicalOrder(rrset));
    const key = { key: this.privateKey, dsaEncoding: 'ieee-p1363' } as const;
    return RRSIG.encode({
      ...fields,
      signature: await promisify(sign)(SCHEMES[this.algorithm].hash, data, key),
    });
  }
}

/** RFC 3110 §2, RFC 6605 §4, RFC 8080 §3. */
function publicOctets(key: KeyObject, { kind }: Scheme): Uint8Array {
  const { kty, crv, e, n, x, y } = key.export({ format: 'jwk' });
  if ((crv ?? kty) !== kind) throw new Error(`the private key is not of the kind ${kind}`);
  const octets = (text = ''): Buffer => Buffer.from(text, 'base64url');
  if (kty === 'RSA') return Buffer.concat([Buffer.of(octets(e).length), octets(e), octets(n)]);
  return Buffer.concat([octets(x), octets(y)]);
}
