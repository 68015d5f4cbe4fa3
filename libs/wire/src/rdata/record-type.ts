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

export class RecordType<T> {
  readonly mayArriveCompressed: boolean;
  readonly compressible: boolean;
  private readonly changesInCanonicalForm: boolean;
  private readonly fields: readonly { readonly key: string; readonly field: Field<unknown> }[];

  constructor(
    readonly code: number,
    fields: Fields<T>,
    private readonly rules: Rules<NoInfer<T>> = {},
  ) {
    this.fields = Object.entries<Field<unknown>>(fields).map(([key, field]) => ({ key, field }));
    const nameRules = this.fields.flatMap(({ field }) => field.nameRule ?? []);
    this.mayArriveCompressed = nameRules.length > 0;
    this.compressible = nameRules.some((rule) => rule.compress);
    this.changesInCanonicalForm = nameRules.some((rule) => rule.lowerCase);
  }

  /** Throws a `WireError` unless the RDATA is well formed. Octets in the result alias the input. */
  decode(rdata: Uint8Array): T {
    const reader = WireReader.ofRdata(rdata);
    const value = this.eachField(WireError, (field) => field.read(reader));
    this.expectEnd(reader);
    return value;
  }

  /** Throws what `decode` would, at less cost. */
  check(rdata: Uint8Array): void {
    const reader = WireReader.ofRdata(rdata);
    this.visitFields(WireError, (field) => (field.skip ? field.skip(reader) : field.read(reader)));
    this.expectEnd(reader);
  }

  /** Throws a `WireError` if a value does not fit its field. */
  encode(value: T): Uint8Array {
    const writer = new WireWriter({ capacity: 64 });
    this.visitFields(WireError, (field, key) => field.write(writer, value[key]));
    return finishRdata(writer);
  }

  /** The text of each field; empty for one that is absent. */
  formatFields(value: T): [key: string, text: string][] {
    return this.fields.map(({ key, field }) => [key, field.format(value[key as keyof T])]);
  }

  /** Takes all the words that are left. */
  parse(words: WordReader): T {
    const value = this.eachField(TextError, (field) => field.parse(words));
    words.expectEnd(`${typeName(this.code)} record`);
    this.rules.checkText?.(value);
    return value;
  }

  /** Takes RDATA out of a message. */
  expand(window: WireReader): Uint8Array {
    const writer = new WireWriter({ capacity: window.remaining + 32 });
    this.copy(window, writer, (name) => writer.name(name));
    return finishRdata(writer);
  }

  /** Puts RDATA into a message. */
  compress(writer: WireWriter, rdata: Uint8Array): void {
    this.copy(WireReader.ofRdata(rdata), writer, (name, rule) =>
      rule.compress ? writer.compressibleName(name) : writer.name(name),
    );
  }

  canonical(rdata: Uint8Array): Uint8Array {
    if (!this.changesInCanonicalForm) return rdata;
    const writer = new WireWriter({ capacity: rdata.length });
    this.copy(WireReader.ofRdata(rdata), writer, (name, rule) =>
      writer.name(rule.lowerCase ? name.canonical() : name),
    );
    return writer.finish();
  }

  /** Checks every field, but rewrites only names: signatures cover the other octets, oddities and all. */
  private copy(
    reader: WireReader,
    writer: WireWriter,
    writeName: (name: Name, rule: NameRule) => void,
  ): void {
    let copied = reader.offset;
    this.visitFields(WireError, (field) => {
      const start = reader.offset;
      const value = field.skip ? field.skip(reader) : field.read(reader);
      if (!field.nameRule || !(value instanceof Name)) return;
      if (start > copied) writer.bytes(reader.span(copied, start));
      writeName(value, field.nameRule);
      copied = reader.offset;
    });
    this.expectEnd(reader);
    if (reader.offset > copied) writer.bytes(reader.span(copied, reader.offset));
  }

  private expectEnd(reader: WireReader): void {
    if (reader.remaining > 0) reader.expectEnd(`${typeName(this.code)} RDATA`);
  }

  /** Gathers what `visit` returns for each field. */
  private eachField(As: FieldError, visit: (field: Field<unknown>) => unknown): T {
    const value: Partial<Record<keyof T, unknown>> = {};
    this.visitFields(As, (field, key) => (value[key] = visit(field)));
    return value as T;
  }

  /** Names the field in any error. */
  private visitFields(As: FieldError, visit: (field: Field<unknown>, key: keyof T) => unknown): void {
    for (const { key, field } of this.fields) {
      try {
        visit(field, key as keyof T);
      } catch (error) {
        throw locate(error, `${typeName(this.code)} ${key}`, As);
      }
    }
  }
}

function finishRdata(writer: WireWriter): Uint8Array {
  if (writer.length > MAX_RDATA_OCTETS)
    throw new WireError(`RDATA is longer than ${MAX_RDATA_OCTETS} octets`);
  return writer.finish();
}
