/** The four ways in which RDATA holds a name. */

import type { Name } from '../../name.ts';
import type { Field } from '../field.ts';

/** In types newer than RFC 3597: never compressed, and signed in its own letter case (RFC 3597 §4, §7). */
export const verbatimName: Field<Name> = {
  read: (reader) => reader.name(),
  skip: (reader) => reader.skipName(),
  write: (writer, value) => writer.name(value),
  format: (value) => value.toString(),
  parse: (words) => words.name(),
};

/** In the types of RFC 1035. */
export const compressibleName: Field<Name> = {
  ...verbatimName,
  nameRule: { compress: true, lowerCase: true },
};

/** In the other types that RFC 4034 §6.2 lists. */
export const name: Field<Name> = { ...verbatimName, nameRule: { compress: false, lowerCase: true } };

/** In NSEC, which RFC 6840 §5.1 took off that list. */
export const caseSensitiveName: Field<Name> = {
  ...verbatimName,
  nameRule: { compress: false, lowerCase: false },
};
