/** The encrypted listeners as SVCB data (RFC 9461, RFC 9462 §4). */

import { isIPv4 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { DEFAULT_PORTS, type ListenUrl, type Protocol } from '@zonecut/transport';
import type { SvcParams } from '@zonecut/wire';
import { LINK_LOCAL, LOOPBACK } from '../proxy/scope.ts';

const ALPN: Partial<Record<Protocol, string>> = { tls: 'dot', https: 'h2', quic: 'doq' };
const WILDCARD_FAMILIES: Partial<Record<string, string>> = { '0.0.0.0': 'IPv4', '::': 'IPv6' };

/** Of a wildcard. A host with more should say in `gateway.discovery.addresses` which ones count. */
const MAX_HOST_ADDRESSES = 4;

export interface Viewpoint {
  /** `gateway.discovery.addresses`. */
  readonly override: readonly string[];
  /** To any other client, a loopback address would mean its own host. */
  readonly hostLocal: boolean;
}

/** One for each protocol, port and path, in the order of the listeners. */
export function designations(listeners: readonly ListenUrl[], viewpoint: Viewpoint): SvcParams[] {
  const groups = new Map<string, [ListenUrl, ...ListenUrl[]]>();
  for (const url of listeners) {
    const key = [url.protocol, url.port, url.path].join(' ');
    groups.set(key, [url, ...(groups.get(key) ?? [])]);
  }
  return [...groups.values()].flatMap((group) => {
    const [{ protocol, port, path }] = group;
    const alpn = ALPN[protocol];
    const addresses = visibleAddresses(group.toReversed(), viewpoint);
    const isHidden = addresses.length === 0 && group.every(({ address }) => LOOPBACK.has(address));
    if (alpn === undefined || isHidden) return [];
    const hints = (wantsIpv4: boolean): string[] | undefined => {
      const found = addresses.filter((address) => isIPv4(address) === wantsIpv4);
      return found.length > 0 ? found : undefined;
    };
    return {
      alpn: [alpn],
      port: port === DEFAULT_PORTS[protocol] ? undefined : port,
      ipv4hint: hints(true),
      ipv6hint: hints(false),
      dohpath: path === undefined ? undefined : `${path}{?dns}`,
    };
  });
}

/** The addresses at which a client finds these listeners. */
export function visibleAddresses(
  listeners: readonly ListenUrl[],
  { override, hostLocal }: Viewpoint,
): string[] {
  if (override.length > 0) return [...new Set(override)];
  const addresses = listeners.flatMap(({ address }) => expand(address));
  return [...new Set(addresses)].filter((address) => hostLocal || !LOOPBACK.has(address));
}

function expand(listening: string): string[] {
  const family = WILDCARD_FAMILIES[listening];
  if (!family) return [listening.replace(/%.*/, '')];
  return Object.values(networkInterfaces())
    .flatMap((entries = []) => entries)
    .filter((entry) => entry.family === family && !LINK_LOCAL.has(entry.address))
    .slice(0, MAX_HOST_ADDRESSES)
    .map(({ address }) => address);
}
