import { formatAddress, parseAddress } from '../address.ts';
import { WireError } from '../errors.ts';
import type { Name } from '../name.ts';
import type { Field } from './record-type.ts';

export const u8: Field<number> = {
  read: (reader) => reader.u8(),
  write: (writer, value) => writer.u8(value),
};
export const u16: Field<number> = {
  read: (reader) => reader.u16(),
  write: (writer, value) => writer.u16(value),
};
export const u32: Field<number> = {
  read: (reader) => reader.u32(),
  write: (writer, value) => writer.u32(value),
};

export const caseSensitiveName: Field<Name> = {
  read: (reader) => reader.name(),
  write: (writer, value) => writer.name(value),
  mayArriveCompressed: true,
};
export const name: Field<Name> = { ...caseSensitiveName, canonical: (value) => value.canonical() };
export const compressibleName: Field<Name> = {
  ...name,
  write: (writer, value) => writer.compressibleName(value),
};

export const rest: Field<Uint8Array> = {
  read: (reader) => reader.rest(),
  write: (writer, value) => writer.bytes(value),
};
export const counted: Field<Uint8Array> = {
  read: (reader) => reader.bytes(reader.u8()),
  write: (writer, value) => writer.u8(value.length).bytes(value),
};

export function address(octets: number): Field<string> {
  return {
    read: (reader) => formatAddress(reader.bytes(octets)),
    write(writer, value) {
      const bytes = parseAddress(value);
      if (bytes?.length !== octets) throw new WireError(`"${value}" is not an address of ${octets} octets`);
      writer.bytes(bytes);
    },
  };
}

/** RFC 4034 §4.1.2. */
export const typeBitmap: Field<readonly number[]> = {
  read(reader) {
    const types: number[] = [];
    for (let previous = -1; reader.remaining > 0;) {
      const window = reader.u8();
      const bits = reader.bytes(reader.u8());
      if (window <= previous || bits.length > 32) throw new WireError('type bitmap is malformed');
      for (let bit = 0; bit < bits.length * 8; bit++)
        if ((bits[bit >> 3] ?? 0) & (0x80 >> (bit & 7))) types.push((window << 8) | bit);
      previous = window;
    }
    return types;
  },
  write(writer, types) {
    for (const window of [...new Set(types.map((type) => type >> 8))].sort((a, b) => a - b)) {
      const members = types.filter((type) => type >> 8 === window).map((type) => type & 0xff);
      const bits = new Uint8Array((Math.max(...members) >> 3) + 1);
      for (const bit of members) bits[bit >> 3] = (bits[bit >> 3] ?? 0) | (0x80 >> (bit & 7));
      writer.u8(window).u8(bits.length).bytes(bits);
    }
  },
};
