/** A connection to a server that carries many queries. */

import { TransportError } from './transport-error.ts';

export interface Received {
  readonly wire: Uint8Array;
  /** How long an HTTP cache has held the reply (RFC 8484 §5.1). */
  readonly ageSeconds?: number;
}

export interface Connection {
  /** How many queries it takes at once before a further connection would be quicker. */
  readonly capacity: number;
  /** False once it takes no new queries. */
  readonly isOpen: boolean;
  /** Gives the query the ID that the protocol wants. Rejects with a `TransportError`. */
  exchange(query: Uint8Array, timeoutMs: number): Promise<Received>;
  close(): void;
}

/** Rejects as `work` does, or with a timeout, and then calls `abandon`. */
export function withDeadline<T>(
  work: Promise<T>,
  timeoutMs: number,
  awaited: string,
  abandon?: () => void,
): Promise<T> {
  return new Promise((resolve, reject) => {
    let settled = false;
    const expire = (): void => {
      if (settled) return;
      reject(new TransportError('timeout', `no ${awaited} in ${Math.round(timeoutMs)} ms`));
      abandon?.();
    };
    // Timers run before sockets are read. What came while we were busy is not late.
    const timer = setTimeout(() => setImmediate(expire), timeoutMs);
    void work.then(resolve, reject).finally(() => {
      settled = true;
      clearTimeout(timer);
    });
  });
}

export function withId(query: Uint8Array, id: number): Buffer {
  const copy = Buffer.from(query);
  copy.writeUInt16BE(id);
  return copy;
}
