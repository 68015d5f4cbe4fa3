// Ed25519 keys for signed notes (c2sp.org/signed-note).
import { createHash, createPublicKey, sign, verify, type KeyObject } from 'node:crypto';
import { fromBase64, toBase64 } from './base64.ts';
import { TlogError } from './error.ts';

const ED25519 = 0x01;
const PUBLIC_KEY_BYTES = 32;
export const KEY_ID_BYTES = 4;

export interface Verifier {
  readonly name: string;
  readonly id: Uint8Array;
  /** The verifier key: `name+id+key`. */
  readonly vkey: string;
  verify(text: Uint8Array, signature: Uint8Array): boolean;
}

export interface Signer extends Verifier {
  sign(text: Uint8Array): Uint8Array;
}

/** Not empty, and without spaces or `+`; nor may it hold what no note can. */
export function isKeyName(name: string): boolean {
  return /^[^\p{White_Space}\p{Surrogate}+\0- ]+$/u.test(name);
}

function createVerifier(name: string, publicKey: Buffer): Verifier {
  if (!isKeyName(name))
    throw new TlogError('a key name must not be empty, or hold a space, a control character or "+"');
  const typed = Buffer.concat([Uint8Array.of(ED25519), publicKey]);
  const id = createHash('sha256').update(`${name}\n`).update(typed).digest().subarray(0, KEY_ID_BYTES);
  const key = createPublicKey({
    format: 'jwk',
    key: { kty: 'OKP', crv: 'Ed25519', x: publicKey.toString('base64url') },
  });
  return {
    name,
    id,
    vkey: `${name}+${id.toString('hex')}+${toBase64(typed)}`,
    verify: (text, signature) => verify(null, text, key, signature),
  };
}

export function createSigner(name: string, privateKey: KeyObject): Signer {
  if (privateKey.type !== 'private' || privateKey.asymmetricKeyType !== 'ed25519') {
    throw new TlogError('the signing key is not an Ed25519 private key');
  }
  const publicKey = createPublicKey(privateKey)
    .export({ format: 'der', type: 'spki' })
    .subarray(-PUBLIC_KEY_BYTES);
  return { ...createVerifier(name, publicKey), sign: (text) => sign(null, text, privateKey) };
}

export function parseVerifierKey(vkey: string): Verifier {
  const [, name, encoded = ''] = /^([^+]*)\+[0-9a-f]{8}\+(.+)$/.exec(vkey) ?? [];
  const typed = fromBase64(encoded);
  if (name === undefined || !typed)
    throw new TlogError('a verifier key has the form NAME+8 hex digits+BASE64');
  if (typed[0] !== ED25519 || typed.length !== 1 + PUBLIC_KEY_BYTES) {
    throw new TlogError('the verifier key is not an Ed25519 key');
  }
  const verifier = createVerifier(name, typed.subarray(1));
  if (verifier.vkey !== vkey)
    throw new TlogError('the ID in the verifier key does not match its name and key');
  return verifier;
}
