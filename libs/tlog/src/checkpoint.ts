// c2sp.org/tlog-checkpoint.
import { fromBase64, toBase64 } from './base64.ts';
import { TlogError } from './error.ts';
import { HASH_BYTES, type TreeHead } from './hash.ts';
import type { Signer, Verifier } from './keys.ts';
import { openNote, signNote } from './note.ts';

export interface Checkpoint extends TreeHead {
  readonly origin: string;
}

/** The signed note for a tree. Its origin is the name of the key. */
export function signCheckpoint({ size, root }: TreeHead, signer: Signer): string {
  return signNote(`${signer.name}\n${size}\n${toBase64(root)}\n`, signer);
}

/** Verifies a signed note and reads it as a checkpoint. Extension lines are ignored. */
export function openCheckpoint(note: string | Uint8Array, verifier: Verifier): Checkpoint {
  const lines = openNote(note, verifier).slice(0, -1).split('\n');
  if (lines.length < 3 || lines.includes('')) {
    throw new TlogError('a checkpoint has at least three lines, and none is empty');
  }
  const [origin = '', size = '', encoded = ''] = lines;
  if (!/^(0|[1-9]\d*)$/.test(size) || !Number.isSafeInteger(Number(size))) {
    throw new TlogError('the size in the checkpoint is not a plain decimal number below 2^53');
  }
  const root = fromBase64(encoded);
  if (root?.length !== HASH_BYTES)
    throw new TlogError('the root in the checkpoint is not a SHA-256 hash in base64');
  return { origin, size: Number(size), root };
}
