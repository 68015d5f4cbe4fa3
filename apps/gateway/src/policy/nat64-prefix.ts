/** IPv4 addresses inside IPv6 ones (RFC 6052 §2.2). */

import type { Config } from '@zonecut/config';
import { parseAddress, sameBytes } from '@zonecut/wire';

/** Bits 64 to 71 stay zero. */
const RESERVED_OCTET = 8;

export class Nat64Prefix {
  /** §2.1. */
  static readonly WELL_KNOWN = new Nat64Prefix('64:ff9b::/96');

  readonly prefix: Uint8Array;
  /** Where each octet of the IPv4 address goes. */
  private readonly places: readonly number[];

  /** The text must be a prefix of one of the lengths that the RFC allows. */
  constructor(text: string) {
    const [address = '', bits] = text.split('/');
    const start = Number(bits) / 8;
    this.prefix = parseAddress(address)?.subarray(0, start) ?? new Uint8Array();
    this.places = [0, 1, 2, 3, 4]
      .map((index) => start + index)
      .filter((place) => place !== RESERVED_OCTET)
      .slice(0, 4);
  }

  get isWellKnown(): boolean {
    return sameBytes(this.prefix, Nat64Prefix.WELL_KNOWN.prefix);
  }

  embed(ipv4: Uint8Array): Uint8Array {
    const ipv6 = new Uint8Array(16);
    ipv6.set(this.prefix);
    for (const [index, place] of this.places.entries()) ipv6[place] = ipv4[index] ?? 0;
    return ipv6;
  }

  /** Undefined for an address outside the prefix. The suffix is ignored. */
  extract(ipv6: Uint8Array): Uint8Array | undefined {
    if (!this.prefix.every((octet, index) => ipv6[index] === octet)) return undefined;
    return Uint8Array.from(this.places, (place) => ipv6[place] ?? 0);
  }
}

/** The prefixes that a site's translators may use, the longest first (RFC 6147 §5.3.1). */
export function sitePrefixes({ prefix, ranges }: Config['gateway']['dns64']): Nat64Prefix[] {
  const texts = [...ranges.map((range) => range.prefix), ...(prefix === undefined ? [] : [prefix])];
  const prefixes = [Nat64Prefix.WELL_KNOWN, ...texts.map((text) => new Nat64Prefix(text))];
  return prefixes.sort((a, b) => b.prefix.length - a.prefix.length);
}

/** The IPv4 address under the first of these prefixes that matches. */
export function embeddedIn(ipv6: Uint8Array, prefixes: readonly Nat64Prefix[]): Uint8Array | undefined {
  return prefixes.map((prefix) => prefix.extract(ipv6)).find(Boolean);
}
