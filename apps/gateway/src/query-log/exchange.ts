import type { Peer } from '@zonecut/transport';

/** One query and what became of it. All octets are lent for the call only. */
export interface Exchange {
  readonly peer: Peer;
  readonly query: Uint8Array;
  /** Undefined if none was sent. */
  readonly reply: Uint8Array | undefined;
  /** Milliseconds since 1970. */
  readonly receivedAt: number;
  readonly elapsedMs: number;
  readonly isHit: boolean;
}

/** Makes octets that stand alone, so that those of several threads can share one output. Never throws. */
export type Format = (exchange: Exchange) => Uint8Array;
