/**
 * A reply must come from the address that was asked (RFC 2181 §4.1), and `node:dgram` can neither learn nor
 * choose that on a wildcard socket. So there a wildcard stands for one socket on each address of the host.
 * Addresses that no running interface lists, such as 127.0.0.2, have to be listened on by name.
 */

import { networkInterfaces } from 'node:os';
import type { Endpoint, ListenUrl } from '../endpoint.ts';
import { loadLibc } from '../linux/libc.ts';
import { bindBatchedUdp } from '../linux/udp-listener.ts';
import type { ErrorReporter, Listener } from './listener.ts';
import { type UdpOptions, bindUdp } from './udp.ts';

/** How long a new address, such as one taken over in a fail-over, may go unserved. */
const SCAN_INTERVAL_MS = 2000;

const WILDCARDS = new Map([
  ['0.0.0.0', 'IPv4'],
  ['::', 'IPv6'],
]);

type Bind = (endpoint: Endpoint) => Promise<Listener>;

/** Rejects with the system's error if the address cannot be bound. */
export async function listenUdp(endpoint: Endpoint, options: UdpOptions): Promise<Listener> {
  const libc = options.native ? await loadLibc() : undefined;
  if (libc) return bindBatchedUdp(libc, endpoint, options);
  return listenOnDatagrams(endpoint, (local) => bindUdp(local, options), options.onError);
}

/** Binds the address, or each address that a wildcard stands for. */
export async function listenOnDatagrams(
  endpoint: Endpoint,
  bind: Bind,
  onError: ErrorReporter,
): Promise<Listener> {
  const listener = await bind(endpoint);
  if (!WILDCARDS.has(endpoint.address)) return listener;
  // Binding the wildcard itself has shown that the port is free on every address.
  await listener.stop();
  return new WildcardListener(listener.url, bind, onError).start();
}

class WildcardListener implements Listener {
  private readonly bound = new Map<string, Listener>();
  private readonly failing = new Set<string>();
  private scanned = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    readonly url: ListenUrl,
    private readonly bindOne: Bind,
    private readonly onError: ErrorReporter,
  ) {}

  async start(): Promise<this> {
    await this.scan();
    this.timer = setInterval(() => {
      this.scanned = this.scanned.then(() => this.scan()).catch(this.onError);
    }, SCAN_INTERVAL_MS);
    return this;
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    await this.scanned;
    await Promise.all([...this.bound.values()].map((listener) => listener.stop()));
  }

  private async scan(): Promise<void> {
    const addresses = hostAddresses(this.url.address);
    for (const address of addresses) if (!this.bound.has(address)) await this.bind(address);
    for (const address of this.failing) if (!addresses.has(address)) this.failing.delete(address);
    for (const [address, listener] of this.bound) {
      if (addresses.has(address)) continue;
      this.bound.delete(address);
      await listener.stop();
    }
  }

  /** A new IPv6 address cannot be bound until it is known to be unique, so failures are tried again. */
  private async bind(address: string): Promise<void> {
    try {
      this.bound.set(address, await this.bindOne({ address, port: this.url.port }));
      this.failing.delete(address);
    } catch (error) {
      if (!this.failing.has(address)) this.onError(error as Error);
      this.failing.add(address);
    }
  }
}

function hostAddresses(wildcard: string): Set<string> {
  const addresses = Object.entries(networkInterfaces()).flatMap(([name, entries = []]) =>
    entries
      .filter(({ family }) => family === WILDCARDS.get(wildcard))
      .map(({ address, scopeid }) => (scopeid ? `${address}%${name}` : address)),
  );
  return new Set(addresses);
}
