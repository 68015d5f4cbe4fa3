import { parseType, typeName } from '../../codes.ts';
import { TextError, quote } from '../../errors.ts';
import { MAX_U32, parseSeconds, parseUnsigned } from '../../text/numbers.ts';
import type { Field } from '../field.ts';

const TWO_TO_32 = 2 ** 32;

export const u8: Field<number> = {
  read: (reader) => reader.u8(),
  write: (writer, value) => writer.u8(value),
  format: String,
  parse: (words) => parseUnsigned(words.next(), 0xff),
};

export const u16: Field<number> = {
  read: (reader) => reader.u16(),
  write: (writer, value) => writer.u16(value),
  format: String,
  parse: (words) => parseUnsigned(words.next(), 0xffff),
};

export const u32: Field<number> = {
  read: (reader) => reader.u32(),
  write: (writer, value) => writer.u32(value),
  format: String,
  parse: (words) => parseUnsigned(words.next(), MAX_U32),
};

export const u48: Field<number> = {
  read: (reader) => reader.u16() * TWO_TO_32 + reader.u32(),
  write: (writer, value) => writer.u16(Math.floor(value / TWO_TO_32)).u32(value % TWO_TO_32),
  format: String,
  parse: (words) => parseUnsigned(words.next(), 2 ** 48 - 1),
};

export const seconds: Field<number> = { ...u32, parse: (words) => parseSeconds(words.next()) };

export const rrtype: Field<number> = { ...u16, format: typeName, parse: (words) => parseType(words.next()) };

/** A number that may also be written as a mnemonic, in any letter case. */
export function named(
  number: Field<number>,
  mnemonics: Readonly<Record<string, number>>,
  { print }: { print: 'mnemonic' | 'number' },
): Field<number> {
  const values = new Map(Object.entries(mnemonics));
  const names = new Map([...values].map(([name, value]) => [value, name]));
  return {
    ...number,
    format: (value) => (print === 'mnemonic' ? names.get(value) : undefined) ?? String(value),
    parse(words) {
      const value = values.get(words.peek()?.text.toUpperCase() ?? '');
      if (value === undefined) return number.parse(words);
      words.next();
      return value;
    },
  };
}

/** RFC 4034 §A.1 and its updates, with BIND's own spellings of 6, 7 and 12. */
export const algorithm = named(
  u8,
  {
    RSAMD5: 1,
    DH: 2,
    DSA: 3,
    RSASHA1: 5,
    'DSA-NSEC3-SHA1': 6,
    NSEC3DSA: 6,
    'RSASHA1-NSEC3-SHA1': 7,
    NSEC3RSASHA1: 7,
    RSASHA256: 8,
    RSASHA512: 10,
    'ECC-GOST': 12,
    ECCGOST: 12,
    ECDSAP256SHA256: 13,
    ECDSAP384SHA384: 14,
    ED25519: 15,
    ED448: 16,
    INDIRECT: 252,
    PRIVATEDNS: 253,
    PRIVATEOID: 254,
  },
  { print: 'number' },
);

/** Seconds since 1970 modulo 2^32, written as such or as YYYYMMDDHHmmSS (RFC 4034 §3.2). */
export const timestamp: Field<number> = {
  ...u32,
  format: (value) => formatDate(value * 1000),
  parse(words) {
    const text = words.next();
    if (text.length !== 14) return parseUnsigned(text, MAX_U32);
    const milliseconds = Date.parse(text.replace(/(....)(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6Z'));
    if (Number.isNaN(milliseconds) || formatDate(milliseconds) !== text)
      throw new TextError(`${quote(text)} is not a date of the form YYYYMMDDHHmmSS`);
    return (milliseconds / 1000) >>> 0;
  },
};

function formatDate(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace(/\D/g, '').slice(0, 14);
}
