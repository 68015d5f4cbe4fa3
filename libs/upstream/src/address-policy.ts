/** Which addresses a delegation may send us to. */

import { AddressSet } from '@zonecut/transport';
import { isIPv6 } from 'node:net';

const LOOPBACK = new AddressSet(['127.0.0.0/8', '::1/128']);

/** "This host", link-local (where cloud metadata lives), multicast and reserved. */
const NEVER = new AddressSet([
  '0.0.0.0/8',
  '169.254.0.0/16',
  '224.0.0.0/3',
  '::/128',
  'fe80::/10',
  'ff00::/8',
]);

/** An IPv4 address in disguise, which would get past every other rule. */
const IPV4_MAPPED = /^::ffff:([\da-f]+:[\da-f]+|[\d.]+)$/;

/** The keys of these names in the iterator's configuration. */
export interface AddressPolicy {
  readonly ipv4: boolean;
  readonly ipv6: boolean;
  readonly allowLoopback: boolean;
}

export function isFamilyOn(address: string, policy: AddressPolicy): boolean {
  return isIPv6(address) ? policy.ipv6 : policy.ipv4;
}

/** Why the address must not be asked, if it must not. */
export function objectionTo(address: string, policy: AddressPolicy): string | undefined {
  if (isIPv6(address) && !policy.ipv6) return 'is IPv6, and iterator.ipv6 is off';
  if (!isIPv6(address) && !policy.ipv4) return 'is IPv4, and iterator.ipv4 is off';
  if (IPV4_MAPPED.test(address) || NEVER.has(address)) return "is no name server's address";
  if (!policy.allowLoopback && LOOPBACK.has(address)) return 'is loopback, and iterator.allowLoopback is off';
  return undefined;
}
