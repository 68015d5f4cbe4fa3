/** A record type is declared once, as a list of fields. Reading, writing and signing all follow from it. */

import { WireReader } from '../reader.ts';
import { WireWriter } from '../writer.ts';

export interface Field<T> {
  read(reader: WireReader): T;
  write(writer: WireWriter, value: T): void;
  /** Set if the field is a name that some senders compress (RFC 3597 §4). */
  readonly mayArriveCompressed?: true;
  /** Set if the value changes in canonical form (RFC 4034 §6.2). */
  canonical?(value: T): T;
}

export type Fields<T> = { readonly [K in keyof T]: Field<T[K]> };

export type RdataOf<R> = R extends RecordType<infer T> ? T : never;

export class RecordType<T> {
  readonly mayArriveCompressed: boolean;
  private readonly changesInCanonicalForm: boolean;
  private readonly fields: readonly (readonly [string, Field<unknown>])[];

  constructor(
    readonly code: number,
    fields: Fields<T>,
  ) {
    this.fields = Object.entries(fields);
    this.mayArriveCompressed = this.fields.some(([, field]) => field.mayArriveCompressed);
    this.changesInCanonicalForm = this.fields.some(([, field]) => field.canonical !== undefined);
  }

  /** Throws a `WireError` unless the RDATA is well formed. */
  decode(rdata: Uint8Array): T {
    return this.read(WireReader.ofRdata(rdata));
  }

  encode(value: T): Uint8Array {
    const writer = new WireWriter();
    this.write(writer, value);
    return writer.finish();
  }

  /** Reads all that is left in the reader. */
  read(reader: WireReader): T {
    const value: Record<string, unknown> = {};
    for (const [key, field] of this.fields) value[key] = field.read(reader);
    reader.expectEnd('RDATA');
    return value as T;
  }

  write(writer: WireWriter, value: T): void {
    for (const [key, field] of this.fields) field.write(writer, value[key as keyof T]);
  }

  canonical(rdata: Uint8Array): Uint8Array {
    if (!this.changesInCanonicalForm) return rdata;
    const value = this.decode(rdata) as Record<string, unknown>;
    for (const [key, field] of this.fields) if (field.canonical) value[key] = field.canonical(value[key]);
    return this.encode(value as T);
  }
}
