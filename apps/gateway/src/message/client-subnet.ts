/** The client's side of client subnet (RFC 7871 §7.1.1, §7.2.2). */

import type { Config } from '@zonecut/config';
import { AddressSet } from '@zonecut/transport';
import { type Subnet, WireError, decodeClientSubnet, sameBytes, subnetOf } from '@zonecut/wire';

const SCOPE_AT = 3;

/** An opt-out that names no family, as `dig +subnet=0` sends (§7.1.2). */
const BARE_OPT_OUT = new Uint8Array(4);

/** All of IPv4, and global unicast (RFC 4291). */
const UNICAST = new AddressSet(['0.0.0.0/0', '2000::/3']);

/** "This host", private, shared, loopback, link-local, protocol, benchmarking, multicast and reserved (RFC 6890). */
export const UNROUTABLE = new AddressSet([
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.168.0.0/16',
  '198.18.0.0/15',
  '224.0.0.0/3',
]);

/** Shares no memory with the packet. */
export interface SubnetOption {
  /** As it was sent, which is also the echo for an answer that holds everywhere. */
  readonly data: Uint8Array;
  /** Undefined for an opt-out without a family. */
  readonly subnet?: Subnet;
}

/** Throws a `WireError` if it is malformed (§6). */
export function readSubnetOption(lent: Uint8Array): SubnetOption {
  const data = Uint8Array.from(lent);
  if (sameBytes(data, BARE_OPT_OUT)) return { data };
  const subnet = decodeClientSubnet(data);
  if (subnet.scope !== 0) throw new WireError('client subnet has a scope in a query');
  return { data, subnet };
}

export function echoSubnetOption({ data }: SubnetOption, scope: number): Uint8Array {
  return data.with(SCOPE_AT, scope);
}

/** What an iterator is told of a client. An address that places nobody counts as an opt-out (§11.3). */
export function subnetToTell(
  option: SubnetOption | undefined,
  source: Uint8Array,
  settings: Config['iterator'],
): Subnet | undefined {
  if (!settings.clientSubnet) return undefined;
  const { address, prefix } = option?.subnet ?? { address: source, prefix: option ? 0 : Infinity };
  const longest = address.length === 4 ? settings.clientSubnetIpv4Prefix : settings.clientSubnetIpv6Prefix;
  const isRoutable = UNICAST.hasOctets(address) && !UNROUTABLE.hasOctets(address);
  return subnetOf(address, isRoutable ? Math.min(prefix, longest) : 0);
}
