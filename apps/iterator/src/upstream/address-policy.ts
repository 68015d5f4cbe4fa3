/** Which addresses a delegation may send us to. */

import type { Config } from '@zonecut/config';
import { AddressSet } from '@zonecut/transport';
import { isIPv6 } from './health.ts';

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

/** Why the address must not be asked, if it must not. */
export function objectionTo(address: string, config: Config['iterator']): string | undefined {
  if (isIPv6(address) && !config.ipv6) return 'is IPv6, and iterator.ipv6 is off';
  if (!isIPv6(address) && !config.ipv4) return 'is IPv4, and iterator.ipv4 is off';
  if (IPV4_MAPPED.test(address) || NEVER.has(address)) return "is no name server's address";
  if (!config.allowLoopback && LOOPBACK.has(address)) return 'is loopback, and iterator.allowLoopback is off';
  return undefined;
}
