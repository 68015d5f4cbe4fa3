/** How to reach this host's own listeners. */

import type { Config } from '@zonecut/config';
import {
  type Endpoint,
  type ListenUrl,
  type Protocol,
  parseEndpoint,
  parseListenUrl,
} from '@zonecut/transport';
import { CommandError } from './failure.ts';

const LOOPBACK_FOR_WILDCARD = new Map([
  ['0.0.0.0', '127.0.0.1'],
  ['::', '::1'],
]);

/** The configuration has filled the port in. */
export function adminEndpoint({ admin }: Config): Endpoint {
  return parseEndpoint(admin.listen, 0);
}

export function reachable<T extends Endpoint>(listener: T): T {
  return { ...listener, address: LOOPBACK_FOR_WILDCARD.get(listener.address) ?? listener.address };
}

/** The first listener with this protocol, or else the first of all. */
export function chooseListener(urls: readonly string[], preferred: Protocol): ListenUrl {
  const listeners = urls.map(parseListenUrl);
  const listener = listeners.find(({ protocol }) => protocol === preferred) ?? listeners[0];
  if (!listener) throw new CommandError('the gateway has no listener');
  return reachable(listener);
}

export function digLine(urls: readonly string[]): string {
  const { address, port, protocol, path } = chooseListener(urls, 'udp');
  const command = `${protocol === 'quic' ? 'kdig' : 'dig'} @${address} -p ${port} example.com`;
  if (protocol === 'udp') return command;
  return `${command} +${protocol}${path === undefined ? '' : `=${path}`}`;
}
