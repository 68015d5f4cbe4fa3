import { verifyMerkleInclusion } from '@sigstore/verify/dist/tlog/merkle.js';
import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { MemoryLog } from '../test/memory-log.ts';
import {
  consistencyProof,
  inclusionProof,
  leafHash,
  SignedTree,
  tilePath,
  Tree,
  verifyConsistency,
  verifyInclusion,
} from './index.ts';

const sha256 = (...parts) => createHash('sha256').update(Buffer.concat(parts)).digest();
const hex = (hash) => Buffer.from(hash).toString('hex');

/** The size of the example in c2sp.org/tlog-tiles, which has three levels. */
const SIZE = 70_000;
const ENTRIES = Array.from({ length: SIZE }, (_, n) => Buffer.from(`entry ${n}`));

/** RFC 6962 §2.1 to the letter. */
const known = new Map();
function mth(start, end) {
  if (end === start) return sha256();
  if (end - start === 1) return sha256(Buffer.of(0), ENTRIES[start]);
  const key = `${start}:${end}`;
  const k = 2 ** Math.floor(Math.log2(end - start - 1));
  if (!known.has(key)) known.set(key, sha256(Buffer.of(1), mth(start, start + k), mth(start + k, end)));
  return known.get(key);
}
const headAt = (size) => ({ size, root: mth(0, size) });

const SIZES = [1, 2, 3, 7, 8, 255, 256, 257, 513, 65_535, 65_536, 65_537, 65_792, SIZE];
const log = new MemoryLog();
const grown = [0, ...SIZES].map((size) => {
  log.append(ENTRIES.slice(log.tree.size, size));
  return { size, root: log.tree.root };
});

describe('a tree', () => {
  test('has the root of RFC 6962 at every size, as it grows and when loaded later', () => {
    for (const { size, root } of grown) {
      expect(hex(root)).toBe(hex(mth(0, size)));
      expect(hex(Tree.load(log.read, size).root)).toBe(hex(mth(0, size)));
    }
  });

  test('goes on from its stored tiles, gives only those that changed, and is itself unchanged', () => {
    const before = Tree.load(log.read, 65_535);
    const leaves = ENTRIES.slice(65_535, 65_537).map(leafHash);
    before.append([sha256()]);
    const { tree, tiles } = before.append(leaves);
    expect(hex(tree.root)).toBe(hex(mth(0, 65_537)));
    expect(tiles.map(tilePath)).toEqual(['tile/0/255', 'tile/0/256.p/1', 'tile/1/000', 'tile/2/000.p/1']);
    expect(hex(tiles[3].hashes)).toBe(hex(mth(0, 65_536)));
  });

  test('names a tile that is missing or short', () => {
    expect(() => Tree.load(() => undefined, 3)).toThrow('tile/0/000.p/3 is missing');
    expect(() => Tree.load(() => Buffer.alloc(95), 3)).toThrow('tile/0/000.p/3 is missing or cut short');
  });
});

describe('proofs', () => {
  test('are those of the example in RFC 6962 §2.1.3', () => {
    const [b, c, d, f, j] = [1, 2, 3, 5, 6].map((leaf) => mth(leaf, leaf + 1));
    const [g, h, i, k, l] = [mth(0, 2), mth(2, 4), mth(4, 6), mth(0, 4), mth(4, 7)];
    expect([0, 3, 4, 6].map((index) => inclusionProof(log.read, index, 7))).toEqual([
      [b, h, l],
      [c, g, l],
      [f, j, k],
      [i, k],
    ]);
    expect([3, 4, 6].map((size) => consistencyProof(log.read, size, 7))).toEqual([
      [c, d, g, l],
      [l],
      [i, j, k],
    ]);
  });

  /** Each hash changed, each left out, and one too many. */
  const spoilt = (proof) => [
    ...proof.flatMap((_, at) => [proof.with(at, sha256()), proof.toSpliced(at, 1)]),
    [...proof, sha256()],
  ];

  test.each(SIZES)('of inclusion in a tree of %i convince Sigstore and us, and spoilt ones fail', (size) => {
    const head = headAt(size);
    for (const index of SIZES.filter((other) => other <= size).map((other) => other - 1)) {
      const hashes = inclusionProof(log.read, index, size);
      const entry = { canonicalizedBody: ENTRIES[index], inclusionProof: { logIndex: index, hashes } };
      expect(() => verifyMerkleInclusion(entry, { logSize: size, logHash: head.root })).not.toThrow();
      const leaf = mth(index, index + 1);
      expect(verifyInclusion(head, index, leaf, hashes)).toBe(true);
      expect(verifyInclusion(head, index + 1, leaf, hashes)).toBe(false);
      expect(verifyInclusion(head, index, sha256(), hashes)).toBe(false);
      expect(spoilt(hashes).filter((proof) => verifyInclusion(head, index, leaf, proof))).toEqual([]);
    }
  });

  test.each(SIZES)('of consistency with a tree of %i verify, and spoilt ones fail', (size) => {
    const head = headAt(size);
    for (const old of [0, ...SIZES].filter((other) => other <= size).map(headAt)) {
      const proof = consistencyProof(log.read, old.size, size);
      expect(verifyConsistency(old, head, proof)).toBe(true);
      expect(verifyConsistency({ ...old, root: mth(9, 10) }, head, proof)).toBe(false);
      expect(verifyConsistency(old, { size, root: mth(9, 10) }, proof)).toBe(old.size === 0);
      expect(spoilt(proof).filter((other) => verifyConsistency(old, head, other))).toEqual([]);
    }
  });

  test.each([
    [-1, 5],
    [6, 5],
    [0.5, 5],
    [NaN, 5],
    [1, Infinity],
  ])('do not exist for %d and %d', (low, size) => {
    expect(() => inclusionProof(log.read, low, size)).toThrow('has no entry');
    expect(() => consistencyProof(log.read, low, size)).toThrow('cannot grow');
    expect(verifyConsistency({ size: low, root: sha256() }, { size, root: sha256() }, [])).toBe(false);
  });
});

describe('a signed tree', () => {
  async function read(from, change = (path, bytes) => bytes) {
    const tree = await SignedTree.open(headAt(SIZE), async (tile) =>
      change(tilePath(tile), log.resource(tile)),
    );
    const entries = [];
    for await (const { index, bytes } of tree.entries(from)) entries.push(`${index}: ${bytes}`);
    return entries;
  }

  test('gives its entries from any index, fetching each tile once', async () => {
    const paths = [];
    const entries = await read(65_000, (path, bytes) => (paths.push(path), bytes));
    expect(entries).toEqual(Array.from({ length: 5000 }, (_, n) => `${65_000 + n}: entry ${65_000 + n}`));
    expect(paths).toEqual([...new Set(paths)]);
  });

  test.each([
    ['tile/2/000.p/1', 'the root in the checkpoint is not that of'],
    ['tile/1/001.p/17', 'the root in the checkpoint is not that of'],
    ['tile/0/273.p/112', 'the root in the checkpoint is not that of'],
    ['tile/1/000', 'tile/1/000 is not the tile that was signed'],
    ['tile/0/255', 'tile/0/255 is not the tile that was signed'],
    ['tile/entries/255', 'entry 65280 in tile/entries/255 is not the one that was signed'],
  ])('notices a changed, short or long %s', async (target, message) => {
    const reading = (change) => read(65_500, (path, bytes) => (path === target ? change(bytes) : bytes));
    await expect(reading((bytes) => bytes.with(5, bytes[5] ^ 1))).rejects.toThrow(message);
    await expect(reading((bytes) => bytes.subarray(0, -1))).rejects.toThrow(target);
    await expect(reading((bytes) => Buffer.concat([bytes, Buffer.of(0)]))).rejects.toThrow(target);
  });

  test('extends its own past, and no other', async () => {
    const tree = await SignedTree.open(headAt(65_792), async (tile) => log.resource(tile));
    for (const size of [0, ...SIZES]) {
      expect(await tree.extends(headAt(size))).toBe(size <= 65_792);
      expect(await tree.extends({ size, root: mth(9, 10) })).toBe(false);
    }
  });
});
