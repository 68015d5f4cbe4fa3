/** Fields that hold octets: how far each reaches on the wire, and how it is spelt in text. */

import { TextError, quote } from '../../errors.ts';
import { fromOctetString, toOctetString } from '../../octets.ts';
import {
  decodeBase32Hex,
  decodeBase64,
  decodeHex,
  encodeBase32Hex,
  encodeBase64,
  encodeHex,
} from '../../text/encodings.ts';
import { quoteOctets, unescapeOctets } from '../../text/escapes.ts';
import { parseUnsigned } from '../../text/numbers.ts';
import type { WordReader } from '../../text/word-reader.ts';
import { checkBits } from '../../writer.ts';
import type { Field } from '../field.ts';

type Extent = Pick<Field<Uint8Array>, 'read' | 'skip' | 'write'>;

const MAX_STRING_OCTETS = 255;

const toTheEnd: Extent = {
  read: (reader) => reader.rest(),
  skip: (reader) => reader.skip(reader.remaining),
  write: (writer, value) => writer.bytes(value),
};

const counted: Extent = {
  read: (reader) => reader.bytes(reader.u8()),
  write: (writer, value) => writer.u8(checkBits(value.length, 8, 'length')).bytes(value),
};

export const parseHex = strictly(decodeHex, 'pairs of hex digits');
export const parseBase64 = strictly(decodeBase64, 'whole base64');
const parseBase32Hex = strictly(decodeBase32Hex, 'base32hex');

export const hex: Field<Uint8Array> = {
  ...toTheEnd,
  format: encodeHex,
  parse: (words) => parseHex(joinRest(words)),
};

export const base64: Field<Uint8Array> = {
  ...toTheEnd,
  format: encodeBase64,
  parse: (words) => parseBase64(joinRest(words)),
};

/** RFC 1035 §3.3. */
export const characterString: Field<Uint8Array> = {
  ...counted,
  format: formatString,
  parse(words) {
    const octets = parseString(words);
    if (octets.length <= MAX_STRING_OCTETS) return octets;
    throw new TextError(
      `a string has ${octets.length} octets; split it into strings of ${MAX_STRING_OCTETS} or fewer`,
    );
  },
};

/** A string without a length octet, and so without its limit. */
export const longString: Field<Uint8Array> = { ...toTheEnd, format: formatString, parse: parseString };

/** RFC 8659 §4.1. */
export const propertyTag: Field<Uint8Array> = {
  ...counted,
  format: (value) => formatString(value).slice(1, -1),
  parse(words) {
    const text = words.next();
    if (!/^[a-z0-9]+$/i.test(text)) throw new TextError(`${quote(text)} is not letters and digits`);
    return fromOctetString(text);
  },
};

/** RFC 5155 §3.3. */
export const salt: Field<Uint8Array> = {
  ...counted,
  format: (value) => encodeHex(value) || '-',
  parse: (words) => parseHex(words.skip('-') ? '' : words.next()),
};

/** RFC 5155 §3.3. */
export const hashedName: Field<Uint8Array> = {
  ...counted,
  format: (value) => encodeBase32Hex(value).toUpperCase(),
  parse: (words) => parseBase32Hex(words.next()),
};

/** Octets after a 16-bit length, which dig prints too. */
export const sizedBase64: Field<Uint8Array> = {
  read: (reader) => reader.bytes(reader.u16()),
  write: (writer, value) => writer.u16(value.length).bytes(value),
  format: (value) => `${value.length} ${encodeBase64(value)}`.trimEnd(),
  parse(words) {
    const length = parseUnsigned(words.next(), 0xffff);
    let text = '';
    while (text.length < (length * 4) / 3) text += words.next();
    const octets = parseBase64(text);
    if (octets.length !== length) throw new TextError(`${quote(text)} is not ${length} octets`);
    return octets;
  },
};

function strictly(
  decode: (text: string) => Uint8Array | undefined,
  what: string,
): (text: string) => Uint8Array {
  return (text) => {
    const octets = decode(text);
    if (!octets) throw new TextError(`${quote(text)} is not ${what}`);
    return octets;
  };
}

/** White space may fall anywhere in the hex or base64 that ends a record. */
function joinRest(words: WordReader): string {
  return (words.next() + words.rest().join('')).replace(/\s/g, '');
}

function formatString(value: Uint8Array): string {
  return quoteOctets(toOctetString(value));
}

function parseString(words: WordReader): Uint8Array {
  return fromOctetString(unescapeOctets(words.next()));
}
