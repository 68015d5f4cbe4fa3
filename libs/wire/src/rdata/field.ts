import { WireError } from '../errors.ts';
import type { WireReader } from '../reader.ts';
import type { WordReader } from '../text/word-reader.ts';
import type { WireWriter } from '../writer.ts';

/** One part of RDATA, in both of its forms. */
export interface Field<T> {
  read(reader: WireReader): T;
  /** Checks as `read` does, but builds no value. A field with a name returns true if that is compressed. */
  skip?(reader: WireReader): unknown;
  write(writer: WireWriter, value: T): void;
  /** Printable ASCII. It need not be exact: text that does not parse back to the same octets is not used. */
  format(value: T): string;
  parse(words: WordReader): T;
  /** Set if the field is a name that is not always copied as it is. */
  readonly nameRule?: NameRule;
}

/** Having a rule at all means that the name is expanded if it arrives compressed (RFC 3597 §4). */
export interface NameRule {
  /** Whether we compress it in turn, which only the types of RFC 1035 allow. */
  readonly compress: boolean;
  /** Whether it is in lower case in canonical form (RFC 4034 §6.2, RFC 6840 §5.1). */
  readonly lowerCase: boolean;
}

/** A field that the RDATA may end without. */
export function optional<T>(field: Field<T>): Field<T | undefined> {
  return {
    nameRule: field.nameRule,
    read: (reader) => (reader.remaining > 0 ? field.read(reader) : undefined),
    skip: (reader) => reader.remaining > 0 && (field.skip ? field.skip(reader) : field.read(reader)),
    write(writer, value) {
      if (value !== undefined) field.write(writer, value);
    },
    format: (value) => (value === undefined ? '' : field.format(value)),
    parse: (words) => (words.remaining > 0 ? field.parse(words) : undefined),
  };
}

/** A field repeated to the end of the RDATA. */
export function repeated<T>(field: Field<T>, { atLeast }: { atLeast: 0 | 1 }): Field<readonly T[]> {
  function collect(source: { readonly remaining: number }, take: () => T): T[] {
    const values: T[] = [];
    while (source.remaining > 0 || values.length < atLeast) values.push(take());
    return values;
  }
  return {
    read: (reader) => collect(reader, () => field.read(reader)),
    write(writer, values) {
      if (values.length < atLeast) throw new WireError('list is empty');
      for (const value of values) field.write(writer, value);
    },
    format: (values) => values.map((value) => field.format(value)).join(' '),
    parse: (words) => collect(words, () => field.parse(words)),
  };
}
