import { ZoneKey } from '@zonecut/dnssec';
import fc from 'fast-check';
import { createPrivateKey, generateKeyPairSync, sign } from 'node:crypto';
import { expect, test } from 'vitest';
import { loadNativeP256 } from './native-p256.ts';

const verify = await loadNativeP256();

/** The order of the group, and the prime of the field (SEC 2 §2.4.2). */
const ORDER = Buffer.from('ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551', 'hex');
const PRIME = Buffer.from('ffffffff00000001000000000000000000000000ffffffffffffffffffffffff', 'hex');
const ZERO = Buffer.alloc(32);

function signed(data) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const point = publicKey.export({ format: 'der', type: 'spki' }).subarray(-64);
  return [point, Buffer.from(data), sign('sha256', data, { key: privateKey, dsaEncoding: 'ieee-p1363' })];
}

const byNode = (key, data, signature) =>
  new ZoneKey(Buffer.concat([Buffer.of(1, 0, 3, 13), key])).verify(data, signature);

test('agrees with node:crypto on a signature, and on any one bit changed in the key, the data or the signature', () =>
  fc.assert(
    fc.asyncProperty(fc.uint8Array({ minLength: 1 }), fc.nat(2), fc.nat(), async (data, part, bit) => {
      const parts = signed(data);
      expect(verify(...parts)).toBe(true);
      parts[part][(bit >> 3) % parts[part].length] ^= 1 << (bit & 7);
      expect([verify(...parts), await byNode(...parts)]).toEqual([false, false]);
    }),
  ));

test.for([
  ['off the curve', (key) => Buffer.concat([key.subarray(0, 32), key.subarray(0, 32)])],
  ['of zeros', () => Buffer.alloc(64)],
  ['outside the field', (key) => Buffer.concat([PRIME, key.subarray(32)])],
  ['cut short', (key) => key.subarray(0, 63)],
  ['empty', () => Buffer.alloc(0)],
  ['too long', (key) => Buffer.concat([key, ZERO])],
])('a key that is %s does not borrow the key of the check before it', ([, spoil]) => {
  const [key, data, signature] = signed(Buffer.from('data'));
  expect([verify(key, data, signature), verify(spoil(key), data, signature)]).toEqual([true, false]);
});

test.for([
  ['all zeros (CVE-2022-21449)', () => Buffer.alloc(64)],
  ['the order of the group', () => Buffer.concat([ORDER, ORDER])],
  ['only its first half', (signature) => signature.subarray(0, 32)],
  ['too long', (signature) => Buffer.concat([signature, ZERO])],
  ['empty', () => Buffer.alloc(0)],
])('a signature that is %s does not verify', ([, spoil]) => {
  const [key, data, signature] = signed(Buffer.from('data'));
  expect([verify(key, data, signature), verify(key, data, spoil(signature))]).toEqual([true, false]);
});

test('a bad key leaves no error that Node would report as its own', () => {
  const [key, data, signature] = signed(Buffer.from('data'));
  const reasonOfNode = () => {
    try {
      return createPrivateKey({ key: Buffer.of(0), format: 'der', type: 'pkcs8' });
    } catch (error) {
      return [error.message, error.opensslErrorStack];
    }
  };
  const usual = reasonOfNode();
  verify(Buffer.from(key).fill(1), data, signature);
  expect(reasonOfNode()).toEqual(usual);
});
