// RFC 6962 sections 2.1.1 and 2.1.2. A proof lists its hashes from the leaves upwards.
import { TlogError } from './error.ts';
import { HASH_BYTES, leftSize, nodeHash, sameHash, type TreeHead } from './hash.ts';
import { subtreeHash, type TileReader } from './tiles.ts';
import { Tree } from './tree.ts';

/** The leaves from `start` up to, but without, `end`. */
type Range = readonly [start: number, end: number];

/** Walks from the root towards a leaf until `arrived`. Gives that node and the siblings passed, lowest first. */
function descend(
  size: number,
  leaf: number,
  arrived: (node: Range) => boolean,
): { node: Range; siblings: Range[] } {
  let node: Range = [0, size];
  const siblings: Range[] = [];
  while (!arrived(node)) {
    const [start, end]: Range = node;
    const split = start + leftSize(end - start);
    siblings.unshift(leaf < split ? [split, end] : [start, split]);
    node = leaf < split ? [start, split] : [split, end];
  }
  return { node, siblings };
}

function inclusionRanges(index: number, size: number): Range[] {
  return descend(size, index, ([start, end]) => end - start === 1).siblings;
}

function consistencyRanges(oldSize: number, size: number): Range[] {
  if (oldSize === 0) return [];
  const { node, siblings } = descend(size, oldSize - 1, ([, end]) => end === oldSize);
  // A node that starts at 0 is the old root, which the verifier has.
  return node[0] === 0 ? siblings : [node, ...siblings];
}

function inOrder(low: number, high: number): boolean {
  return Number.isSafeInteger(low) && Number.isSafeInteger(high) && low >= 0 && low <= high;
}

/** Pairs each hash with the leaves that it stands for, if the proof has the right shape. */
function align(
  proof: readonly Uint8Array[],
  ranges: Range[],
): { hash: Uint8Array; range: Range }[] | undefined {
  const steps = ranges.flatMap((range, at) => {
    const hash = proof[at];
    return hash?.length === HASH_BYTES ? [{ hash, range }] : [];
  });
  return steps.length === ranges.length && proof.length === ranges.length ? steps : undefined;
}

export function inclusionProof(read: TileReader, index: number, size: number): Uint8Array[] {
  if (!inOrder(index, size - 1)) throw new TlogError(`a tree of size ${size} has no entry ${index}`);
  return inclusionRanges(index, size).map((range) => subtreeHash(read, ...range));
}

/** Empty if `oldSize` is 0 or `size`. */
export function consistencyProof(read: TileReader, oldSize: number, size: number): Uint8Array[] {
  if (!inOrder(oldSize, size)) throw new TlogError(`a tree of size ${oldSize} cannot grow to size ${size}`);
  return consistencyRanges(oldSize, size).map((range) => subtreeHash(read, ...range));
}

export function verifyInclusion(
  head: TreeHead,
  index: number,
  leaf: Uint8Array,
  proof: readonly Uint8Array[],
): boolean {
  const steps = inOrder(index, head.size - 1) && align(proof, inclusionRanges(index, head.size));
  if (!steps) return false;
  const root = steps.reduce(
    (below, { hash, range }) => (range[0] > index ? nodeHash(below, hash) : nodeHash(hash, below)),
    leaf,
  );
  return sameHash(root, head.root);
}

export function verifyConsistency(old: TreeHead, head: TreeHead, proof: readonly Uint8Array[]): boolean {
  const steps = inOrder(old.size, head.size) && align(proof, consistencyRanges(old.size, head.size));
  if (!steps) return false;
  if (old.size === 0)
    return sameHash(old.root, Tree.EMPTY.root) && (head.size > 0 || sameHash(head.root, old.root));
  let [oldRoot, root] = [old.root, old.root];
  for (const { hash, range } of steps) {
    if (range[1] === old.size) [oldRoot, root] = [hash, hash];
    else if (range[1] > old.size) root = nodeHash(root, hash);
    else [oldRoot, root] = [nodeHash(hash, oldRoot), nodeHash(hash, root)];
  }
  return sameHash(oldRoot, old.root) && sameHash(root, head.root);
}
