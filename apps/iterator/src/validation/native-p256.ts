/**
 * ECDSA P-256 (RFC 6605) checked by the OpenSSL inside Node, called through the optional package koffi.
 *
 * `node:crypto` reaches the same code, but only with a key object, which costs more to make than a check does
 * and holds some kilobytes. Most zones' keys are used a few times. Here one key structure serves them all.
 */

import { putOctetString } from '@zonecut/wire';
import { getFips, hash } from 'node:crypto';

/** Whether the signature is good. A key that is malformed or off the curve verifies nothing. */
export type P256Verifier = (publicKey: Uint8Array, data: Uint8Array, signature: Uint8Array) => boolean;

const NID_PRIME256V1 = 415;

/** Of a coordinate, of each half of a signature, and of a digest. */
const NUMBER_OCTETS = 32;

/** Before the two coordinates of a point (SEC 1 §2.3.3). */
const UNCOMPRESSED = 4;

type Pointer = bigint | null;

interface Libcrypto {
  EC_KEY_new_by_curve_name(nid: number): Pointer;
  EC_KEY_oct2key(key: Pointer, point: Uint8Array, length: number, context: Pointer): number;
  BN_new(): Pointer;
  BN_CTX_new(): Pointer;
  BN_bin2bn(octets: Uint8Array, length: number, result: Pointer): Pointer;
  ECDSA_SIG_new(): Pointer;
  ECDSA_SIG_set0(signature: Pointer, r: Pointer, s: Pointer): number;
  ECDSA_do_verify(digest: Uint8Array, length: number, signature: Pointer, key: Pointer): number;
  ERR_clear_error(): void;
}

const PROTOTYPES: Record<keyof Libcrypto, string> = {
  EC_KEY_new_by_curve_name: 'void *EC_KEY_new_by_curve_name(int)',
  EC_KEY_oct2key: 'int EC_KEY_oct2key(void *, const void *, size_t, void *)',
  BN_new: 'void *BN_new()',
  BN_CTX_new: 'void *BN_CTX_new()',
  BN_bin2bn: 'void *BN_bin2bn(const void *, int, void *)',
  ECDSA_SIG_new: 'void *ECDSA_SIG_new()',
  ECDSA_SIG_set0: 'int ECDSA_SIG_set0(void *, void *, void *)',
  ECDSA_do_verify: 'int ECDSA_do_verify(const void *, int, void *, void *)',
  ERR_clear_error: 'void ERR_clear_error()',
};

let loading: Promise<P256Verifier | undefined> | undefined;

/** Undefined without koffi, where Node does not export these calls, and in FIPS mode, whose module they would bypass. */
export function loadNativeP256(): Promise<P256Verifier | undefined> {
  if (process.platform !== 'linux' || getFips()) return Promise.resolve(undefined);
  return (loading ??= bindLibcrypto().then(createVerifier, () => undefined));
}

async function bindLibcrypto(): Promise<Libcrypto> {
  const { default: koffi } = await import('koffi');
  const library = koffi.load(null);
  const calls = Object.entries(PROTOTYPES).map(([name, prototype]) => [name, library.func(prototype)]);
  return Object.fromEntries(calls) as Libcrypto;
}

/** Its structures are never freed. Each check fills them all anew, and ends before the next begins. */
function createVerifier(ssl: Libcrypto): P256Verifier | undefined {
  const key = ssl.EC_KEY_new_by_curve_name(NID_PRIME256V1);
  const [context, pair, r, s] = [ssl.BN_CTX_new(), ssl.ECDSA_SIG_new(), ssl.BN_new(), ssl.BN_new()];
  if (!key || !context || !pair || !r || !s || ssl.ECDSA_SIG_set0(pair, r, s) !== 1) return undefined;
  const point = Buffer.alloc(1 + 2 * NUMBER_OCTETS, UNCOMPRESSED);
  const digest = Buffer.alloc(NUMBER_OCTETS);

  return (publicKey, data, signature) => {
    if (publicKey.length !== 2 * NUMBER_OCTETS || signature.length !== 2 * NUMBER_OCTETS) return false;
    point.set(publicKey, 1);
    putOctetString(digest, 0, hash('sha256', data, 'binary'));
    const isValid =
      ssl.EC_KEY_oct2key(key, point, point.length, context) === 1 &&
      ssl.BN_bin2bn(signature, NUMBER_OCTETS, r) !== null &&
      ssl.BN_bin2bn(signature.subarray(NUMBER_OCTETS), NUMBER_OCTETS, s) !== null &&
      ssl.ECDSA_do_verify(digest, NUMBER_OCTETS, pair, key) === 1;
    // Node would take what is left in the queue for a fault of its own next call.
    if (!isValid) ssl.ERR_clear_error();
    return isValid;
  };
}
