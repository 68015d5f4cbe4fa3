import { setTimeout as sleep } from 'node:timers/promises';
import type { Bus } from '../bus.ts';
import type { BusLog } from '../faults.ts';
import { Status, StatusError } from '../status.ts';

const RETRY_WAIT_MS = 250;

/** Takes the `bus` section of the configuration as it is. */
export interface NatsOptions {
  /** What the server's monitoring calls this connection. */
  readonly name?: string;
  readonly log?: BusLog;
  readonly user?: string;
  readonly password?: string;
  readonly passwordFile?: string;
  /** Paths of PEM files. Setting any requires TLS of every server. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string };
  /** Of the streams that this bus makes. Default: 1. */
  readonly replicas?: number;
}

/**
 * Tries each server in `url` once, and rejects with UNAVAILABLE or UNAUTHENTICATED if none will do, or with
 * FAILED_PRECONDITION for a file that cannot be used. Once connected, the bus reconnects until it is closed.
 */
export async function connectNats(url: string, options: NatsOptions = {}): Promise<Bus> {
  // Loaded here, so that a single process does not pay for it at start-up.
  const { NatsBus } = await import('./nats-bus.ts');
  return NatsBus.open(url, options);
}

/** Rejects as `connectNats` would for a file that cannot be used, and contacts no server. */
export async function checkNatsFiles(url: string, options: NatsOptions): Promise<void> {
  const { accessTo } = await import('./access.ts');
  await accessTo(url, options);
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
