/** IP addresses between text and octets. */

import ipaddr from 'ipaddr.js';
import { isIP } from 'node:net';

/** 4 or 16 octets, or undefined if the text is not an address. */
export function parseAddress(text: string): Uint8Array | undefined {
  if (isIP(text) === 0 || text.includes('%')) return undefined;
  return Uint8Array.from(ipaddr.parse(text).toByteArray());
}

/** IPv6 comes out as RFC 5952 recommends. */
export function formatAddress(octets: Uint8Array): string {
  return octets.length === 4 ? octets.join('.') : ipaddr.fromByteArray([...octets]).toString();
}
