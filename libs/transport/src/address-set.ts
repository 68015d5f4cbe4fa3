import { TextError, formatAddress, parseAddress, quote } from '@zonecut/wire';

/** A binary trie: a look-up takes at most one step for each bit, however long the list. */
interface Branch {
  zero: Branch | undefined;
  one: Branch | undefined;
  isPrefix: boolean;
}

interface Prefix {
  readonly octets: Uint8Array;
  readonly bits: number;
}

/** RFC 4291 §2.5.5.2. */
const IPV4_MAPPED = Buffer.from('00000000000000000000ffff', 'hex');

/** A set of IPv4 and IPv6 networks. */
export class AddressSet {
  private readonly ipv4 = newBranch();
  private readonly ipv6 = newBranch();

  /**
   * Takes `192.0.2.0/24`, `2001:db8::/32` or a bare address. Throws a `TextError` for anything else. Host bits
   * are ignored, as in the address of an interface; give what a person wrote to `checkNetwork` first.
   */
  constructor(cidrs: Iterable<string>) {
    for (const cidr of cidrs) this.add(cidr);
  }

  /** False for text that is no address. An IPv4-mapped address also counts as the IPv4 address in it. */
  has(address: string): boolean {
    const octets = parseAddress(address.replace(/%.*/, ''));
    if (octets?.length !== 16) return octets !== undefined && this.hasOctets(octets);
    const isMapped = IPV4_MAPPED.equals(octets.subarray(0, IPV4_MAPPED.length));
    return this.hasOctets(octets) || (isMapped && this.hasOctets(octets.subarray(IPV4_MAPPED.length)));
  }

  /** Takes 4 or 16 octets, and allocates nothing. */
  hasOctets(address: Uint8Array): boolean {
    let branch: Branch | undefined = address.length === 4 ? this.ipv4 : this.ipv6;
    for (let bit = 0; branch && !branch.isPrefix; bit++)
      branch = isSet(address, bit) ? branch.one : branch.zero;
    return branch !== undefined;
  }

  private add(cidr: string): void {
    const { octets, bits } = parsePrefix(cidr);
    let branch = octets.length === 4 ? this.ipv4 : this.ipv6;
    for (let bit = 0; bit < bits; bit++) branch = branch[isSet(octets, bit) ? 'one' : 'zero'] ??= newBranch();
    branch.isPrefix = true;
  }
}

/** Also throws a `TextError` for set host bits: `192.168.1.5/2` is one lost digit, and a quarter of the Internet. */
export function checkNetwork(cidr: string): void {
  const { octets, bits } = parsePrefix(cidr);
  const address = formatAddress(octets);
  const meaning = networkOf({ octets, bits });
  if (meaning === `${address}/${bits}`) return;

  // The usual size of a subnet. A longer prefix than that is unlikely to be the slip.
  const likely = networkOf({ octets, bits: Math.max(bits, octets.length === 4 ? 24 : 64) });
  throw new TextError(
    `${quote(cidr)} has host bits set, and means all of ${meaning}; write ${likely} for its subnet, or ${address} for the one host`,
  );
}

function parsePrefix(cidr: string): Prefix {
  const [, address = '', length] = /^([^/]*)(?:\/(\d+))?$/.exec(cidr.trim()) ?? [];
  const octets = parseAddress(address);
  if (!octets) throw new TextError(`${quote(cidr)} is not a network such as 192.0.2.0/24 or 2001:db8::/32`);
  const maxBits = octets.length * 8;
  const bits = length === undefined ? maxBits : Number(length);
  if (bits > maxBits) throw new TextError(`${quote(cidr)} has a prefix longer than ${maxBits} bits`);
  return { octets, bits };
}

function networkOf({ octets, bits }: Prefix): string {
  const maskAt = (index: number): number => 0xff00 >> Math.min(Math.max(bits - index * 8, 0), 8);
  return `${formatAddress(octets.map((octet, index) => octet & maskAt(index)))}/${bits}`;
}

function newBranch(): Branch {
  return { zero: undefined, one: undefined, isPrefix: false };
}

function isSet(octets: Uint8Array, bit: number): boolean {
  return ((octets[bit >> 3] ?? 0) & (0x80 >> (bit & 7))) !== 0;
}
