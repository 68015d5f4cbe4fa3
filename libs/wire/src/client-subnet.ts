/** The data of an EDNS Client Subnet option (RFC 7871 §6). */

import { WireError } from './errors.ts';
import { sameBytes } from './octets.ts';
import { WireReader } from './reader.ts';
import { WireWriter } from './writer.ts';

const IPV4 = { family: 1, octets: 4 };
const IPV6 = { family: 2, octets: 16 };

export interface Subnet {
  /** 4 or 16 octets, with every bit beyond the prefix clear. */
  readonly address: Uint8Array;
  readonly prefix: number;
}

export interface ClientSubnet extends Subnet {
  /** In a reply, how many leading bits of an address the answer depends on. 0 in a query. */
  readonly scope: number;
}

export function subnetOf(address: Uint8Array, prefix: number): Subnet {
  const keep = (octet: number, index: number): number =>
    octet & (0xff00 >> Math.min(8, Math.max(0, prefix - 8 * index)));
  return { address: Uint8Array.from(address, keep), prefix };
}

export function encodeClientSubnet({ address, prefix, scope }: ClientSubnet): Uint8Array {
  const { family } = address.length === IPV4.octets ? IPV4 : IPV6;
  return new WireWriter({ capacity: 20 })
    .u16(family)
    .u8(prefix)
    .u8(scope)
    .bytes(address.subarray(0, Math.ceil(prefix / 8)))
    .finish();
}

/** Throws a `WireError` for an unknown family, a wrong length, or bits beyond the prefix. */
export function decodeClientSubnet(data: Uint8Array): ClientSubnet {
  const reader = WireReader.ofRdata(data);
  const [family, prefix, scope] = [reader.u16(), reader.u8(), reader.u8()];
  const octets = [IPV4, IPV6].find((each) => each.family === family)?.octets;
  if (octets === undefined) throw new WireError(`client subnet has the unknown family ${family}`);
  if (Math.max(prefix, scope) > 8 * octets) throw new WireError('client subnet has too long a prefix');
  const address = new Uint8Array(octets);
  address.set(reader.bytes(Math.ceil(prefix / 8)));
  reader.expectEnd('client subnet');
  if (!sameBytes(address, subnetOf(address, prefix).address))
    throw new WireError('client subnet has bits beyond its prefix');
  return { address, prefix, scope };
}
