/** Kinds of addresses, and the network interface to reach one from. */

import { readFileSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { type NetworkInterfaceInfo, networkInterfaces } from 'node:os';
import { AddressSet } from '@zonecut/transport';
import { quote } from '@zonecut/wire';
import { type Route, UpstreamError } from './upstream.ts';

const HOST_LOCAL = new AddressSet(['127.0.0.0/8', '::1']);
const NEEDS_ZONE = new AddressSet(['fe80::/10']);

/** RFC 1918, RFC 3927, RFC 4193, RFC 4291. */
const PRIVATE = new AddressSet([
  ...['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', '169.254.0.0/16'],
  ...['fc00::/7', 'fe80::/10'],
]);

export interface Path {
  readonly address: string;
  readonly port: number;
  readonly localAddress?: string;
}

export function isHostLocal(address: string): boolean {
  return HOST_LOCAL.has(address);
}

/** Whether no public authority would put the address in a certificate (RFC 9462 §4.3). */
export function isPrivateOrLocal(address: string): boolean {
  return PRIVATE.has(address) || HOST_LOCAL.has(address);
}

export function withoutZone(address: string): string {
  return address.replace(/%.*/, '');
}

/** An interface is the zone of a link-local address, and otherwise gives the source address. */
export function pathOf({ address, port, interface: wanted }: Route): Path {
  const needsZone = NEEDS_ZONE.has(address);
  const zone = wanted ?? (needsZone ? address.split('%')[1] : undefined);
  // Node 24 would guess one.
  if (needsZone && zone === undefined)
    throw new UpstreamError('unreachable', 'is link-local, and no interface is given');
  if (zone === undefined) return { address, port };

  const [name, all] = findInterface(zone);
  if (needsZone) return { address: `${withoutZone(address)}%${name}`, port };
  const family = isIPv6(address) ? 'IPv6' : 'IPv4';
  const usable = all.filter((own) => own.family === family && !NEEDS_ZONE.has(own.address));
  const source = usable.find(({ cidr }) => cidr !== null && new AddressSet([cidr]).has(address)) ?? usable[0];
  if (!source) throw new UpstreamError('local', `is out of reach: ${name} has no ${family} address`);
  return { address, port, localAddress: source.address };
}

function findInterface(wanted: string): [string, NetworkInterfaceInfo[]] {
  const interfaces = networkInterfaces();
  const names = Object.keys(interfaces);
  const name =
    names.find((each) => each === wanted) ??
    names.find((each) => /^\d+$/.test(wanted) && indexOf(each, interfaces[each]) === Number(wanted));
  if (name === undefined)
    throw new UpstreamError('local', `is out of reach: no interface ${quote(wanted)} is up with an address`);
  return [name, interfaces[name] ?? []];
}

/** Node tells an index only as the scope of a link-local address. Linux tells the rest. */
function indexOf(name: string, addresses: readonly NetworkInterfaceInfo[] = []): number | undefined {
  try {
    const scoped = addresses.find(({ scopeid }) => scopeid);
    return scoped?.scopeid ?? Number(readFileSync(`/sys/class/net/${name}/ifindex`, 'ascii'));
  } catch {
    return undefined;
  }
}
