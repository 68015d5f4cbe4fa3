/** How near a source address is (draft-homburg-dnsop-codcp §6). */

import { AddressSet } from '@zonecut/transport';
import type { ProxyScope } from '@zonecut/wire';

export const LOOPBACK = new AddressSet(['127.0.0.0/8', '::1']);

/** RFC 3927, RFC 4291. */
export const LINK_LOCAL = new AddressSet(['169.254.0.0/16', 'fe80::/10']);

/** RFC 1918, RFC 4193, and the old site-local range (RFC 3879). */
const SITE_LOCAL = new AddressSet(['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7', 'fec0::/10']);

export function scopeOf(address: Uint8Array): ProxyScope {
  if (LOOPBACK.hasOctets(address)) return 'host-local';
  if (LINK_LOCAL.hasOctets(address)) return 'link-local';
  return SITE_LOCAL.hasOctets(address) ? 'site-local' : 'global';
}
