/** What an auditor remembers of one log, in one JSON file that `verify` and `watch` share. */

import { type Checkpoint, openCheckpoint, parseVerifierKey, type Verifier } from '@zonecut/tlog';
import { createHash, randomUUID } from 'node:crypto';
import {
  closeSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { decodeText } from '@zonecut/wire';
import { z } from 'zod';
import { causeOf, CommandError } from '../failure.ts';

const FORMAT_VERSION = 1;

/** Room for the largest checkpoint and some ten thousand zones. */
const MAX_STATE_BYTES = 4 * 1024 * 1024;

export interface SignedCheckpoint extends Checkpoint {
  readonly note: string;
}

export interface AuditState {
  readonly verifier: Verifier;
  readonly checkpoint: SignedCheckpoint;
  /** For each watched zone, in lower case, the first entry not yet looked at. */
  readonly watched: Readonly<Record<string, number>>;
}

const stateFile = z.object({
  formatVersion: z.literal(
    FORMAT_VERSION,
    `must be ${FORMAT_VERSION}; a later release may have written the file`,
  ),
  vkey: z.string(),
  checkpoint: z.string(),
  watched: z.record(z.string(), z.int().min(0)),
});

/** Named for the URL, which the auditor chose. By its origin or key, a log could pass for a new one. */
export function defaultStatePath(dataDir: string, prefix: URL): string {
  const digest = createHash('sha256').update(prefix.href).digest('hex').slice(0, 16);
  return join(dataDir, 'audit', `${prefix.host.replace(/[^\w.-]/g, '_').slice(0, 100)}-${digest}.json`);
}

/** Going on without a file that exists would forgive a fork, so a damaged one is an error. */
export function readState(path: string): AuditState | undefined {
  try {
    const { vkey, checkpoint: note, watched } = stateFile.parse(JSON.parse(readText(path, MAX_STATE_BYTES)));
    const verifier = parseVerifierKey(vkey.trim());
    const checkpoint = { ...openCheckpoint(note, verifier), note };
    if (Object.values(watched).some((next) => next > checkpoint.size))
      throw new Error('watched: a position lies beyond the checkpoint');
    return { verifier, checkpoint, watched };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
    const cause = issue ? [...issue.path, issue.message].join(': ') : causeOf(error).replace(/\s+/g, ' ');
    throw new CommandError(
      `${path} is no usable state file: ${cause}; restore it, or trust the log afresh with another --state`,
    );
  }
}

/**
 * Puts `next` in place of `held`, or returns false if another run has changed the file. A crash leaves the old
 * file or the new one. No lock is taken: should two runs rename in the same instant, the file still holds what
 * one of them verified, and the other may repeat some entries after a restart.
 */
export function replaceState(path: string, held: AuditState | undefined, next: AuditState): boolean {
  if (textOf(held) === textOf(next)) return true;
  const draft = `${path}.${randomUUID()}`;
  try {
    mkdirSync(dirname(path), { recursive: true });
    try {
      writeFileSync(draft, textOf(next), { flush: true });
      if (textOf(readState(path)) !== textOf(held)) return false;
      renameSync(draft, path);
    } finally {
      rmSync(draft, { force: true });
    }
    withFile(dirname(path), fsyncSync);
    return true;
  } catch (error) {
    if (error instanceof CommandError) throw error;
    throw new CommandError(`cannot write ${path}: ${causeOf(error)}; name another file with --state`);
  }
}

function textOf(state: AuditState | undefined): string {
  if (!state) return '';
  const { verifier, checkpoint, watched } = state;
  const fields = { formatVersion: FORMAT_VERSION, vkey: verifier.vkey, checkpoint: checkpoint.note, watched };
  // Without the dash of the signature line the file is ASCII, and survives an editor's code page.
  return `${JSON.stringify(fields, undefined, 2).replaceAll('—', '\\u2014')}\n`;
}

/** Piece by piece, since the size of a pipe or device is not known before it is read. */
export function readText(path: string, maxBytes: number): string {
  return withFile(path, (file) => {
    const bytes = Buffer.allocUnsafe(maxBytes + 1);
    for (let length = 0; length <= maxBytes;) {
      const count = readSync(file, bytes, length, bytes.length - length, null);
      if (count === 0) return decodeText(bytes.subarray(0, length));
      length += count;
    }
    throw new Error(`it is longer than ${maxBytes} octets`);
  });
}

function withFile<T>(path: string, use: (file: number) => T): T {
  const file = openSync(path, 'r');
  try {
    return use(file);
  } finally {
    closeSync(file);
  }
}
