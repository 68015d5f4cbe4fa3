/** Addresses as names (RFC 1035 §3.5, RFC 3596 §2.5). */

import { Name } from './name.ts';
import { asBuffer } from './octets.ts';

const IN_ADDR_ARPA = Name.parse('in-addr.arpa.');
const IP6_ARPA = Name.parse('ip6.arpa.');
const NIBBLES = 32;

export function reverseName(address: Uint8Array): Name {
  if (address.length === 4) return Name.fromLabels([...address].map(String).reverse(), IN_ADDR_ARPA);
  return Name.fromLabels(asBuffer(address).toString('hex').split('').reverse(), IP6_ARPA);
}

/** Undefined unless the name stands for a whole IPv6 address. */
export function ipv6Of(name: Name): Uint8Array | undefined {
  if (name.labelCount !== NIBBLES + IP6_ARPA.labelCount || !name.isBelow(IP6_ARPA)) return undefined;
  const hex = name.labels().slice(0, NIBBLES).reverse().join('');
  return /^[\da-f]{32}$/i.test(hex) ? Buffer.from(hex, 'hex') : undefined;
}
