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
