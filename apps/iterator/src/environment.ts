/** All that resolution needs from outside, so that a test can drive it without sockets or sleeps. */

import { exchangeTcp, exchangeUdp, loadNativeExchange, type Endpoint } from '@zonecut/transport';
import { randomInt } from 'node:crypto';

export type Transport = 'udp' | 'tcp';

export interface Network {
  /** Waits for a reply with the query's ID that `accept` takes. Rejects only with a `TransportError`. */
  exchange(
    server: Endpoint,
    transport: Transport,
    query: Uint8Array,
    options: { readonly timeoutMs: number; readonly accept: (reply: Uint8Array) => boolean },
  ): Promise<Uint8Array>;
}

export interface Clock {
  /** Milliseconds since the Unix epoch. */
  now(): number;
  /** Returns a function that cancels the call. A pending call does not keep the process alive. */
  after(delayMs: number, callback: () => void): () => void;
}

/** An unpredictable integer from 0 up to, but not including, the bound. */
export type Random = (bound: number) => number;

export interface Environment {
  readonly network: Network;
  readonly clock: Clock;
  readonly random: Random;
}

const SYSTEM_CLOCK: Clock = {
  now: () => Date.now(),
  after(delayMs, callback) {
    const timer = setTimeout(callback, delayMs).unref();
    return () => clearTimeout(timer);
  },
};

export async function systemEnvironment({ nativeUdp }: { nativeUdp: boolean }): Promise<Environment> {
  const udp = (nativeUdp ? await loadNativeExchange() : undefined) ?? exchangeUdp;
  return {
    network: {
      exchange: (server, transport, query, options) =>
        (transport === 'udp' ? udp : exchangeTcp)(server, query, options),
    },
    clock: SYSTEM_CLOCK,
    random: (bound) => randomInt(bound),
  };
}

export function shuffled<T>(items: readonly T[], random: Random): T[] {
  const result: T[] = [];
  for (const item of items) result.splice(random(result.length + 1), 0, item);
  return result;
}
