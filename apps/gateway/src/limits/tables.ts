/** What the limits on clients count, in memory that threads can share. */

import { randomBytes } from 'node:crypto';

/** More than the clients that are active in any one second. The tables then take 1 MiB. */
export const SLOTS = 65_536;

const KEY_OCTETS = 16;

export interface LimitTables {
  /** Of the hash that gives an address its slot. */
  readonly key: Uint8Array;
  /** When the tables were made, in milliseconds since 1970. */
  readonly origin: number;
  readonly owners: Int32Array;
  /** When each bucket will be full again, on a clock that runs at the refill rate. */
  readonly refilledAt: Float64Array;
  /** The queries that wait in each slot, and then their total. */
  readonly waiting: Int32Array;
}

export function createLimitTables(): LimitTables {
  return {
    key: Uint8Array.from(randomBytes(KEY_OCTETS)),
    origin: Date.now(),
    owners: new Int32Array(new SharedArrayBuffer(SLOTS * Int32Array.BYTES_PER_ELEMENT)),
    refilledAt: new Float64Array(new SharedArrayBuffer(SLOTS * Float64Array.BYTES_PER_ELEMENT)),
    waiting: new Int32Array(new SharedArrayBuffer((SLOTS + 1) * Int32Array.BYTES_PER_ELEMENT)),
  };
}
