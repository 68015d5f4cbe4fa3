/** Which addresses a delegation may send us to. */

import { AddressSet } from '@zonecut/transport';
import { parseAddress } from '@zonecut/wire';
import { isIPv6 } from 'node:net';

const LOOPBACK = new AddressSet(['127.0.0.0/8', '::1/128']);

/** "This host", link-local (where cloud metadata lives), multicast and reserved. */
const NEVER = new AddressSet([
  '0.0.0.0/8',
  '169.254.0.0/16',
  '224.0.0.0/3',
  '::/128',
  // An IPv4 address in disguise, which would get past every other rule.
  '::ffff:0:0/96',
  'fe80::/10',
  'ff00::/8',
]);

/** The keys of these names in the iterator's configuration. */
export interface AddressPolicy {
  readonly ipv4: boolean;
  readonly ipv6: boolean;
  readonly allowLoopback: boolean;
}

export function isFamilyOn(address: string, policy: AddressPolicy): boolean {
  return address.includes(':') ? policy.ipv6 : policy.ipv4;
}

/** Why the address must not be asked, if it must not. */
export function objectionTo(address: string, policy: AddressPolicy): string | undefined {
  if (!isFamilyOn(address, policy))
    return isIPv6(address) ? 'is IPv6, and iterator.ipv6 is off' : 'is IPv4, and iterator.ipv4 is off';
  const octets = parseAddress(address.includes('%') ? address.replace(/%.*/, '') : address);
  if (!octets) return undefined;
  if (NEVER.hasOctets(octets)) return "is no name server's address";
  if (!policy.allowLoopback && LOOPBACK.hasOctets(octets))
    return 'is loopback, and iterator.allowLoopback is off';
  return undefined;
}
