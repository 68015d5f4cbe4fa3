/** A record type is declared once, as a list of fields. Its wire, canonical and text forms all follow from that. */

import { typeName } from '../codes.ts';
import { TextError, WireError, locate } from '../errors.ts';
import { Name } from '../name.ts';
import { WireReader } from '../reader.ts';
import type { WordReader } from '../text/word-reader.ts';
import { WireWriter } from '../writer.ts';
import type { Field, NameRule } from './field.ts';

export const MAX_RDATA_OCTETS = 0xffff;

export type Fields<T> = { readonly [K in keyof T]: Field<T[K]> };

export type RdataOf<R> = R extends RecordType<infer T> ? T : never;

export interface Rules<T> {
  /** Throws a `TextError` for a likely slip of the pen that the wire format has to tolerate. */
  checkText?(value: T): void;
}

type FieldError = typeof WireError | typeof TextError;

interface Member {
  readonly key: string;
  readonly field: Field<unknown>;
}

/** Writes one name of the RDATA. */
type NameWriter = (writer: WireWriter, name: Name, rule: NameRule) => void;

const asExpanded: NameWriter = (writer, name) => writer.name(name);
const asCompressed: NameWriter = (writer, name, { compress }) =>
  compress ? writer.compressibleName(name) : writer.name(name);
const asCanonical: NameWriter = (writer, name, { lowerCase }) =>
  writer.name(lowerCase ? name.canonical() : name);

export class RecordType<T> {
  readonly mayArriveCompressed: boolean;
  readonly compressible: boolean;
  private readonly changesInCanonicalForm: boolean;
  private readonly fields: readonly Member[];
  /** The RDATA is a name and nothing else, as that of NS and CNAME is. */
  private readonly isOneName: boolean;

  constructor(
    readonly code: number,
    fields: Fields<T>,
    private readonly rules: Rules<NoInfer<T>> = {},
  ) {
    this.fields = Object.entries<Field<unknown>>(fields).map(([key, field]) => ({ key, field }));
    const nameRules = this.fields.flatMap(({ field }) => field.nameRule ?? []);
    this.mayArriveCompressed = nameRules.length > 0;
    this.isOneName = this.fields.length === 1 && nameRules.length === 1;
    this.compressible = nameRules.some((rule) => rule.compress);
    this.changesInCanonicalForm = nameRules.some((rule) => rule.lowerCase);
  }

  /** Throws a `WireError` unless the RDATA is well formed. Octets in the result alias the input. */
  decode(rdata: Uint8Array): T {
    const reader = WireReader.ofRdata(rdata);
    const value = this.eachField(WireError, readField, reader);
    this.expectEnd(reader);
    return value;
  }

  /** Throws what `decode` would, at less cost. */
  check(rdata: Uint8Array): void {
    const reader = WireReader.ofRdata(rdata);
    for (const member of this.fields) this.pass(member, reader);
    this.expectEnd(reader);
  }

  /** Throws a `WireError` if a value does not fit its field. */
  encode(value: T): Uint8Array {
    const writer = new WireWriter({ capacity: 64 });
    this.write(writer, value);
    return finishRdata(writer);
  }

  /** Appends what `encode` would give. */
  write(writer: WireWriter, value: T): void {
    for (const { key, field } of this.fields) {
      try {
        field.write(writer, value[key as keyof T]);
      } catch (error) {
        throw this.located(error, key, WireError);
      }
    }
  }

  /** The text of each field; empty for one that is absent. */
  formatFields(value: T): [key: string, text: string][] {
    return this.fields.map(({ key, field }) => [key, field.format(value[key as keyof T])]);
  }

  /** Takes all the words that are left. */
  parse(words: WordReader): T {
    const value = this.eachField(TextError, parseField, words);
    words.expectEnd(`${typeName(this.code)} record`);
    this.rules.checkText?.(value);
    return value;
  }

  /** Takes RDATA out of a message. It aliases the message if none of its names is compressed. */
  expand(window: WireReader): Uint8Array {
    const start = window.offset;
    let isCompressed = false;
    for (const member of this.fields) {
      if (this.pass(member, window) === true && member.field.nameRule) isCompressed = true;
    }
    this.expectEnd(window);
    if (!isCompressed) return window.span(start, window.offset);
    window.offset = start;
    return this.isOneName
      ? window.name().toBytes()
      : finishRdata(this.copy(window, new WireWriter(), asExpanded));
  }

  /** Puts RDATA into a message. */
  compress(writer: WireWriter, rdata: Uint8Array): void {
    this.copy(WireReader.ofRdata(rdata), writer, asCompressed);
  }

  canonical(rdata: Uint8Array): Uint8Array {
    if (!this.changesInCanonicalForm) return rdata;
    return this.copy(
      WireReader.ofRdata(rdata),
      new WireWriter({ capacity: rdata.length }),
      asCanonical,
    ).finish();
  }

  /** Checks every field, but rewrites only names: signatures cover the other octets, oddities and all. */
  private copy(reader: WireReader, writer: WireWriter, writeName: NameWriter): WireWriter {
    let copied = reader.offset;
    for (const member of this.fields) {
      const start = reader.offset;
      const value = this.pass(member, reader, member.field.nameRule !== undefined);
      if (!member.field.nameRule || !(value instanceof Name)) continue;
      if (start > copied) writer.bytes(reader.span(copied, start));
      writeName(writer, value, member.field.nameRule);
      copied = reader.offset;
    }
    this.expectEnd(reader);
    return reader.offset > copied ? writer.bytes(reader.span(copied, reader.offset)) : writer;
  }

  /** Checks one field and moves past it. Its value is built only if that is wanted, or costs no more. */
  private pass({ key, field }: Member, reader: WireReader, wantsValue = false): unknown {
    try {
      return field.skip && !wantsValue ? field.skip(reader) : field.read(reader);
    } catch (error) {
      throw this.located(error, key, WireError);
    }
  }

  private expectEnd(reader: WireReader): void {
    if (reader.remaining > 0) reader.expectEnd(`${typeName(this.code)} RDATA`);
  }

  /** Gathers what `take` returns for each field. */
  private eachField<S>(As: FieldError, take: (field: Field<unknown>, source: S) => unknown, source: S): T {
    const value: Record<string, unknown> = {};
    for (const { key, field } of this.fields) {
      try {
        value[key] = take(field, source);
      } catch (error) {
        throw this.located(error, key, As);
      }
    }
    return value as T;
  }

  private located(error: unknown, key: string, As: FieldError): unknown {
    return locate(error, `${typeName(this.code)} ${key}`, As);
  }
}

function readField(field: Field<unknown>, reader: WireReader): unknown {
  return field.read(reader);
}

function parseField(field: Field<unknown>, words: WordReader): unknown {
  return field.parse(words);
}

function finishRdata(writer: WireWriter): Uint8Array {
  if (writer.length > MAX_RDATA_OCTETS)
    throw new WireError(`RDATA is longer than ${MAX_RDATA_OCTETS} octets`);
  return writer.finish();
}
