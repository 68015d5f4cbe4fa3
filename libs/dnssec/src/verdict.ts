import type { ExtendedError, Name } from '@zonecut/wire';
import type { ZoneKey } from './key.ts';

export interface SignedRRset {
  readonly name: Name;
  readonly type: number;
  /** Well formed for the type. */
  readonly rdatas: readonly Uint8Array[];
  /** Well-formed RRSIG RDATA. */
  readonly signatures: readonly Uint8Array[];
}

/** Data that should validate and does not. The text gives the cause; the caller knows the place. */
export interface Bogus extends ExtendedError {
  readonly kind: 'bogus';
}

export function bogus(code: number, text: string): Bogus {
  return { kind: 'bogus', code, text };
}

/** Everything costly goes through here, so the caller can count it, share it, or stop it by throwing. */
export interface Work {
  checkSignature(key: ZoneKey, data: Uint8Array, signature: Uint8Array): boolean | Promise<boolean>;
  /** Called before each NSEC3 hash, with the number of SHA-1 rounds that it takes. */
  countHashRounds(rounds: number): void;
}

/** For callers whose input is already bounded. */
export const UNMETERED: Work = {
  checkSignature: (key, data, signature) => key.verify(data, signature),
  countHashRounds: () => undefined,
};

export interface Validation {
  /** Milliseconds since the Unix epoch. */
  readonly now: number;
  readonly algorithms: ReadonlySet<number>;
  readonly work: Work;
}
