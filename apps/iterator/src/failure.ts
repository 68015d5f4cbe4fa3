import type { ExtendedError } from '@zonecut/wire';

export type FailureCause =
  /** No server gave a usable reply. */
  | 'unanswered'
  /** A reply, or the chain of trust above it, did not validate. */
  | 'bogus'
  /** The data loops, needs more work than one query may take, or is withheld by a rule of ours. */
  | 'limit'
  /** The client's proxy-control policy is malformed, or cannot be met. */
  | 'policy'
  /** We are too busy. This says nothing about the name, so it is never remembered. */
  | 'overload';

/** Why there is no answer. The text names the zone, the server and the cause, as far as they are known. */
export interface Failure extends ExtendedError {
  readonly kind: 'failure';
  readonly cause: FailureCause;
}

export function failure(cause: FailureCause, code: number, text: string): Failure {
  return { kind: 'failure', cause, code, text };
}

/** Ends a whole resolution from any depth. Other failures are returned, so that callers can try another way. */
export class Abandoned extends Error {
  override readonly name = 'Abandoned';

  constructor(readonly failure: Failure) {
    super(failure.text);
  }
}
