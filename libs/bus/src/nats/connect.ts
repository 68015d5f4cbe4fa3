import { setTimeout as sleep } from 'node:timers/promises';
import type { Bus } from '../bus.ts';
import type { BusLog } from '../faults.ts';
import { Status, StatusError } from '../status.ts';

const RETRY_WAIT_MS = 250;

export interface NatsOptions {
  /** What the server's monitoring calls this connection. */
  readonly name?: string;
  readonly log?: BusLog;
}

/**
 * Tries each server in `url` once, and rejects with UNAVAILABLE or UNAUTHENTICATED if none will do.
 * Once connected, the bus reconnects until it is closed.
 */
export async function connectNats(url: string, { name, log }: NatsOptions = {}): Promise<Bus> {
  // Loaded here, so that a single process does not pay for it at start-up.
  const { NatsBus } = await import('./nats-bus.ts');
  return NatsBus.open(url, name, log);
}

/** Like `connectNats`, but tries until a server is there, or until `signal` aborts. */
export async function waitForNats(url: string, options: NatsOptions & { signal: AbortSignal }): Promise<Bus> {
  let lastReason = '';
  for (;;) {
    try {
      return await connectNats(url, options);
    } catch (error) {
      if (!(error instanceof StatusError && error.status === Status.UNAVAILABLE)) throw error;
      if (error.message !== lastReason) options.log?.warn(`${error.message}; still trying`);
      lastReason = error.message;
    }
    await sleep(RETRY_WAIT_MS, undefined, { signal: options.signal });
  }
}
