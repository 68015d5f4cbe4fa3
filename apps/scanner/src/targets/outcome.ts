import type { scannerV1 } from '@zonecut/contracts';

export type Outcome =
  | { readonly kind: 'applied' }
  /** The parent published `after` before we asked. */
  | { readonly kind: 'already' }
  /** The parent publishes neither `before` nor `after`: another channel has been there, and wins. */
  | { readonly kind: 'overtaken'; readonly reason: string }
  /** The parent said no, and still delegates as it did. */
  | { readonly kind: 'refused'; readonly reason: string };

export interface Target {
  /** Where changes go, in a few words and with no secret. */
  readonly description: string;
  /** Whether the TTLs of `after` are published too. */
  readonly setsTtl: boolean;
  /**
   * Makes the parent publish `after`, only if it still publishes `before`. Rejects when the outcome is not
   * known, and is then safe to repeat.
   */
  apply(change: scannerV1.Change): Promise<Outcome>;
  stop(): Promise<void>;
}

/** Both sides are normalised, and of one child of the parent. */
export interface CheckedChange extends scannerV1.Change {
  readonly before: scannerV1.Delegation;
  readonly after: scannerV1.Delegation;
}

/** A target, less the checks that all of them share. */
export interface Channel extends Omit<Target, 'apply'> {
  apply(change: CheckedChange): Promise<Outcome>;
}
