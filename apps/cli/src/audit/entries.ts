/** Judges the entries of a log by the auditor's own trust anchors. */

import { translogV1 } from '@zonecut/contracts';
import { checkEntry, EvidenceError, type EvidencePolicy } from '@zonecut/evidence';
import { causeOf } from '../failure.ts';
import { printNote } from '../terminal.ts';

/** With the wrong trust anchor every entry fails, and a few say as much as all. */
const MAX_FAILURES_SHOWN = 20;

/** The tree is as it was signed, but some of its entries do not show what they claim. */
export class Unproven extends Error {
  override readonly name = 'Unproven';
}

/** Reports each entry that fails, and goes on, so that one bad entry hides no other. */
export class EntryChecker {
  private failures = 0;
  private lastFailure = 0;

  constructor(private readonly policy: EvidencePolicy) {}

  decode(index: number, bytes: Uint8Array): translogV1.Entry | undefined {
    try {
      return translogV1.Entry.decode(bytes);
    } catch (error) {
      this.fail(index, `it cannot be decoded: ${causeOf(error)}`);
      return undefined;
    }
  }

  async holds(index: number, entry: translogV1.Entry): Promise<boolean> {
    try {
      await checkEntry(entry, this.policy);
      return true;
    } catch (error) {
      if (!(error instanceof EvidenceError)) throw error;
      this.fail(index, error.message);
      return false;
    }
  }

  /** Throws if any entry failed. `remedy` is told the index after the last that did. */
  conclude(remedy: (next: number) => string = () => ''): void {
    if (this.failures === 0) return;
    const count = this.failures === 1 ? '1 entry does' : `${this.failures} entries do`;
    throw new Unproven(
      `${count} not verify; check that the trust anchors and code points are the right ones${remedy(this.lastFailure + 1)}`,
    );
  }

  private fail(index: number, reason: string): void {
    this.lastFailure = index;
    if (++this.failures <= MAX_FAILURES_SHOWN) printNote(`entry ${index} does not verify: ${reason}`);
  }
}
