/** Holds a log to one key and one history. */

import { openCheckpoint, sameHash, SignedTree, TlogError, type Verifier } from '@zonecut/tlog';
import { CommandError } from '../failure.ts';
import type { RemoteLog } from './remote-log.ts';
import { type AuditState, readState, replaceState, type SignedCheckpoint } from './state-file.ts';

/** The log served something that an honest one would not. */
export class Misconduct extends Error {
  override readonly name = 'Misconduct';

  constructor(
    message: string,
    /** The checkpoints, as signed notes, that show it. */
    readonly notes: { readonly before: string | undefined; readonly now: string },
  ) {
    super(message);
  }
}

/** The log at one checkpoint, which is signed by the pinned key and consistent with all seen before. */
export interface Visit {
  readonly checkpoint: SignedCheckpoint;
  readonly tree: SignedTree;
}

export interface Outcome {
  readonly checkpoint: SignedCheckpoint;
  /** What the state file held before this visit. */
  readonly previous: SignedCheckpoint | undefined;
}

export class Auditor {
  /** Holds the log to its history even if the file is removed in mid-watch. */
  private lastSeen: SignedCheckpoint | undefined;

  constructor(
    private readonly log: RemoteLog,
    readonly statePath: string,
    private verifier: Verifier | undefined,
    private readonly onFirstUse: (verifier: Verifier) => void,
  ) {}

  /** Saves the checkpoint, lets `inspect` read the log, and saves the positions that it returns. */
  async visit(inspect: (visit: Visit) => Promise<AuditState['watched']>): Promise<Outcome> {
    // The file comes first: read later, it could be ahead of an honest checkpoint.
    const saved = this.read();
    const verifier = this.verifier ?? (await this.log.verifier());
    const note = await this.log.checkpoint();
    const now = note.toString();
    const known = [this.lastSeen, saved?.checkpoint].filter((checkpoint) => checkpoint !== undefined);
    try {
      const checkpoint = { ...openCheckpoint(note, verifier), note: now };
      if (!this.verifier) this.onFirstUse(verifier);
      this.verifier = verifier;
      const tree = await this.follow(known, checkpoint);
      this.lastSeen = checkpoint;
      // Whatever its entries turn out to be, the log has signed this history and is held to it.
      await this.save({ verifier, checkpoint, watched: {} }, known);
      const watched = await inspect({ checkpoint, tree });
      await this.save({ verifier, checkpoint, watched }, [...known, checkpoint]);
      return { checkpoint, previous: saved?.checkpoint };
    } catch (error) {
      if (!(error instanceof TlogError)) throw error;
      const message = `the log does not verify under the key ${verifier.vkey}: ${error.message}`;
      throw new Misconduct(message, { before: known[0]?.note, now });
    }
  }

  read(): AuditState | undefined {
    const state = readState(this.statePath);
    this.verifier ??= state?.verifier;
    if (!state || state.verifier.vkey === this.verifier?.vkey) return state;
    throw new CommandError(
      `${this.statePath} pins another key, ${state.verifier.vkey}; for a different log, name another file with --state`,
    );
  }

  private async follow(earlier: readonly SignedCheckpoint[], now: SignedCheckpoint): Promise<SignedTree> {
    const accuse = (before: SignedCheckpoint, message: string): Misconduct =>
      new Misconduct(message, { before: before.note, now: now.note });
    // These need no tiles, so a log cannot hide them by serving none.
    for (const before of earlier) {
      if (now.origin !== before.origin) throw accuse(before, 'the log has changed its origin');
      if (now.size < before.size)
        throw accuse(before, `the log has shrunk from size ${before.size} to ${now.size}`);
      if (now.size === before.size && !sameHash(now.root, before.root))
        throw accuse(before, `the log has forked: it signed two trees of size ${now.size}`);
    }
    const tree = await SignedTree.open(now, this.log.tile);
    for (const before of earlier) {
      if (!(await tree.extends(before)))
        throw accuse(
          before,
          `the log has forked: its tree of size ${now.size} does not extend that of size ${before.size}`,
        );
    }
    return tree;
  }

  /** Another run may have saved a checkpoint meanwhile. The two must agree, and the larger stays. */
  private async save(state: AuditState, checked: readonly SignedCheckpoint[]): Promise<void> {
    for (;;) {
      const held = this.read();
      let { checkpoint } = state;
      if (held && !checked.some(({ note }) => note === held.checkpoint.note)) {
        const [older, newer] =
          held.checkpoint.size > checkpoint.size
            ? [checkpoint, held.checkpoint]
            : [held.checkpoint, checkpoint];
        await this.follow([older], newer);
        checkpoint = newer;
      }
      const watched = { ...held?.watched, ...state.watched };
      if (replaceState(this.statePath, held, { ...state, checkpoint, watched })) return;
    }
  }
}
