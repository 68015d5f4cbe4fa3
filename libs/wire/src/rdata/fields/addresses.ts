import { formatAddress, parseAddress } from '../../address.ts';
import { TextError, WireError, quote } from '../../errors.ts';
import { encodeHex } from '../../text/encodings.ts';
import { parseUnsigned } from '../../text/numbers.ts';
import type { Field } from '../field.ts';
import { parseHex } from './octets.ts';

export const ipv4 = address(4);
export const ipv6 = address(16);

/** RFC 7043 §3.2, §4.2. */
export function eui(octets: 6 | 8): Field<Uint8Array> {
  const syntax = new RegExp(`^..(?:-..){${octets - 1}}$`);
  return {
    read: (reader) => reader.bytes(octets),
    write(writer, value) {
      if (value.length !== octets) throw new WireError(`address is not ${octets} octets`);
      writer.bytes(value);
    },
    format: (value) =>
      encodeHex(value)
        .toLowerCase()
        .replace(/..(?!$)/g, '$&-'),
    parse(words) {
      const text = words.next();
      if (!syntax.test(text)) throw new TextError(`${quote(text)} is not ${octets} octets joined by hyphens`);
      return parseHex(text.replaceAll('-', ''));
    },
  };
}

export interface AddressPrefix {
  readonly negated: boolean;
  readonly address: string;
  readonly prefixLength: number;
}

const NEGATED = 0x80;

/** An item of APL (RFC 3123 §4, §5), whose address is sent without its trailing zero octets. */
export const addressPrefix: Field<AddressPrefix> = {
  read(reader) {
    const size = sizeOfFamily(reader.u16());
    const prefixLength = reader.u8();
    const flagAndLength = reader.u8();
    const leading = reader.bytes(flagAndLength & ~NEGATED);
    if (leading.length > size || prefixLength > size * 8)
      throw new WireError('prefix is too long for its family');
    return {
      negated: flagAndLength >= NEGATED,
      address: formatAddress(Buffer.concat([leading], size)),
      prefixLength,
    };
  },
  write(writer, { negated, address, prefixLength }) {
    const family = familyOf(address);
    const octets = addressOctets(address, sizeOfFamily(family));
    const length = octets.findLastIndex((octet) => octet !== 0) + 1;
    writer.u16(family).u8(prefixLength);
    writer.u8(length | (negated ? NEGATED : 0)).bytes(octets.subarray(0, length));
  },
  format: ({ negated, address, prefixLength }) =>
    `${negated ? '!' : ''}${familyOf(address)}:${address}/${prefixLength}`,
  parse(words) {
    const text = words.next();
    const [, negation, family, address = '', length = ''] = /^(!?)([12]):([^/]+)\/(\d+)$/.exec(text) ?? [];
    if (!family) throw new TextError(`${quote(text)} is not a prefix such as 1:192.0.2.0/24`);
    const size = sizeOfFamily(Number(family));
    addressOctets(address, size);
    return { negated: negation === '!', address, prefixLength: parseUnsigned(length, size * 8) };
  },
};

export interface AddressSuffix {
  readonly prefixLength: number;
  readonly address: string;
}

/** The start of A6 (RFC 2874 §3.1): the low octets of an address, which another name completes. */
export const addressSuffix: Field<AddressSuffix> = {
  read(reader) {
    const prefixLength = reader.u8();
    if (prefixLength > 128) throw new WireError('prefix is longer than 128 bits');
    const octets = new Uint8Array(16);
    octets.set(reader.bytes(16 - (prefixLength >> 3)), prefixLength >> 3);
    return { prefixLength, address: formatAddress(octets) };
  },
  write: (writer, { prefixLength, address }) =>
    writer.u8(prefixLength).bytes(addressOctets(address, 16).subarray(prefixLength >> 3)),
  format: ({ prefixLength, address }) => (prefixLength === 128 ? '128' : `${prefixLength} ${address}`),
  parse(words) {
    const prefixLength = parseUnsigned(words.next(), 128);
    return { prefixLength, address: prefixLength === 128 ? '::' : ipv6.parse(words) };
  },
};

/** The octets in an address of this IANA address family. */
export function sizeOfFamily(family: number): 4 | 16 {
  if (family !== 1 && family !== 2) throw new WireError(`address family ${family} is not IPv4 or IPv6`);
  return family === 1 ? 4 : 16;
}

export function familyOf(address: string): 1 | 2 {
  return address.includes(':') ? 2 : 1;
}

export function addressOctets(text: string, size: 4 | 16): Uint8Array {
  const octets = parseAddress(text);
  if (octets?.length !== size)
    throw new WireError(`${quote(text)} is not an IPv${size === 4 ? 4 : 6} address`);
  return octets;
}

function address(size: 4 | 16): Field<string> {
  return {
    read: (reader) => formatAddress(reader.bytes(size)),
    skip: (reader) => reader.skip(size),
    write: (writer, value) => writer.bytes(addressOctets(value, size)),
    format: (value) => value,
    parse: (words) => formatAddress(addressOctets(words.next(), size)),
  };
}
