/** IP addresses between text and octets. */

import ipaddr from 'ipaddr.js';
import { isIP } from 'node:net';

const ZERO = '0'.charCodeAt(0);

/** 4 or 16 octets, or undefined if the text is not an address. */
export function parseAddress(text: string): Uint8Array | undefined {
  const family = isIP(text);
  if (family === 4) return parseDotted(text);
  if (family === 0 || text.includes('%')) return undefined;
  // ipaddr.js would take ::192.0.2.1 for ::ffff:192.0.2.1.
  return Uint8Array.from(ipaddr.parse(text.replace(/^::(?=\d+\.)/, '0::')).toByteArray());
}

/** Takes 4 or 16 octets. IPv6 comes out as RFC 5952 recommends. */
export function formatAddress(octets: Uint8Array): string {
  if (octets.length === 4) return `${octets[0] ?? 0}.${octets[1] ?? 0}.${octets[2] ?? 0}.${octets[3] ?? 0}`;
  const address = new ipaddr.IPv6([...octets]);
  return address.isIPv4MappedAddress() ? `::ffff:${octets.subarray(12).join('.')}` : address.toString();
}

/** Takes only digits and dots. */
function parseDotted(text: string): Uint8Array {
  const octets = new Uint8Array(4);
  for (let index = 0, at = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - ZERO;
    if (digit < 0) at++;
    else octets[at] = 10 * (octets[at] ?? 0) + digit;
  }
  return octets;
}
