/** RFC 6962 §2.1 as written, and a reader of the C2SP files. Shares no code with the log. */

import { createHash, createPublicKey, verify } from 'node:crypto';
import { expect } from 'vitest';

const sha256 = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest();
const leafHash = (leaf) => sha256(Buffer.of(0), leaf);
const node = (left, right) => sha256(Buffer.of(1), left, right);
const split = (n) => 2 ** (Math.ceil(Math.log2(n)) - 1);

export function MTH(D) {
  if (D.length <= 1) return D.length === 0 ? sha256() : leafHash(D[0]);
  return node(MTH(D.slice(0, split(D.length))), MTH(D.slice(split(D.length))));
}

export function PATH(m, D) {
  if (D.length === 1) return [];
  const k = split(D.length);
  return m < k
    ? [...PATH(m, D.slice(0, k)), MTH(D.slice(k))]
    : [...PATH(m - k, D.slice(k)), MTH(D.slice(0, k))];
}

export function PROOF(m, D, b = true) {
  if (m === D.length) return b ? [] : [MTH(D)];
  const k = split(D.length);
  return m <= k
    ? [...PROOF(m, D.slice(0, k), b), MTH(D.slice(k))]
    : [...PROOF(m - k, D.slice(k), false), MTH(D.slice(0, k))];
}

export const hex = (bytes) => Buffer.from(bytes).toString('hex');
export const sizeOf = (checkpoint) => Number(checkpoint.split('\n')[1]);

/** The checkpoint is signed by `vkey`, and is of the first so many of `leaves`. */
export function expectSigned(checkpoint, vkey, leaves) {
  const [, origin, key] = /^([^+]+)\+\w{8}\+(\S+)/.exec(vkey);
  const size = sizeOf(checkpoint);
  const [text, signature] = checkpoint.split(`\n— ${origin} `);
  expect(size).toBeLessThanOrEqual(leaves.length);
  expect(text).toBe(`${origin}\n${size}\n${MTH(leaves.slice(0, size)).toString('base64')}\n`);
  const x = Buffer.from(key, 'base64').subarray(1).toString('base64url');
  const publicKey = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } });
  expect(verify(null, Buffer.from(text), publicKey, Buffer.from(signature, 'base64').subarray(4))).toBe(true);
}

/** Fetches every entry below `url`, and checks that they hash to the checkpoint. */
export async function download(url) {
  const get = async (path) => Buffer.from(await (await fetch(`${url}/log/${path}`)).arrayBuffer());
  const [vkey, checkpoint] = [String(await get('vkey')), String(await get('checkpoint'))];
  const leaves = [];
  for (let start = 0; start < sizeOf(checkpoint); start += 256) {
    const width = sizeOf(checkpoint) - start;
    const bundle = await get(
      `tile/entries/${String(start / 256).padStart(3, '0')}${width < 256 ? `.p/${width}` : ''}`,
    );
    for (let at = 0; at < bundle.length; at += 2 + leaves.at(-1).length)
      leaves.push(bundle.subarray(at + 2, at + 2 + bundle.readUint16BE(at)));
  }
  expect(leaves).toHaveLength(sizeOf(checkpoint));
  expectSigned(checkpoint, vkey, leaves);
  return { vkey, checkpoint, leaves };
}
