/** A list of keys and values, as SVCB has it (RFC 9460 §2.1, §2.2) and DELEG borrows it. */

import { TextError, WireError, locate, quote } from '../../errors.ts';
import { fromOctetString, toOctetString } from '../../octets.ts';
import { WireReader } from '../../reader.ts';
import { quoteOctets, unescapeOctets } from '../../text/escapes.ts';
import type { WordReader } from '../../text/word-reader.ts';
import { WireWriter } from '../../writer.ts';
import { type Field, repeated } from '../field.ts';
import { u16 } from './numbers.ts';
import { type ParamKey, type ParamValue, splitList } from './param-values.ts';

export interface RawParam {
  readonly key: number;
  readonly value: Uint8Array;
}

export interface Params {
  readonly mandatory?: readonly number[];
  /** The keys that have no property of their own. */
  readonly unknown?: readonly RawParam[];
}

const MANDATORY = 0;

/** Every way in passes through `interpret`, so wire, text and typed values are held to the same rules. */
export class ParamList<T extends Params> implements Field<T> {
  private readonly keys: readonly ParamKey<T>[];

  /** `keys` leaves out `mandatory`, which every list has. `check` throws a `WireError` for keys at odds. */
  constructor(
    keys: readonly ParamKey<T>[],
    private readonly check?: (params: T, present: ReadonlySet<number>) => void,
  ) {
    this.keys = [
      { code: MANDATORY, name: 'mandatory', property: 'mandatory', value: this.keyList() },
      ...keys,
    ];
  }

  read(reader: WireReader): T {
    const params: RawParam[] = [];
    while (reader.remaining > 0) params.push({ key: reader.u16(), value: reader.bytes(reader.u16()) });
    return this.interpret(params);
  }

  write(writer: WireWriter, value: T): void {
    const params = this.flatten(value);
    this.interpret(params);
    for (const param of params) writer.u16(param.key).lengthPrefixed(() => writer.bytes(param.value));
  }

  format(value: T): string {
    return this.flatten(value)
      .map((param) => this.formatParam(param))
      .join(' ');
  }

  parse(words: WordReader): T {
    const params: RawParam[] = [];
    while (words.remaining > 0) params.push(this.parseParam(words));
    return this.gather(params);
  }

  /** Takes the keys in any order. */
  gather(params: readonly RawParam[]): T {
    return this.interpret(params.toSorted(byKey));
  }

  flatten(params: T): RawParam[] {
    const known = this.keys
      .filter((key) => params[key.property] !== undefined)
      .map((key) => ({ key: key.code, value: encodeValue(key, params[key.property]) }));
    return [...known, ...(params.unknown ?? [])].sort(byKey);
  }

  keyName(code: number): string {
    return this.find(code)?.name ?? `key${code}`;
  }

  private find(code: number): ParamKey<T> | undefined {
    return this.keys.find((key) => key.code === code);
  }

  private interpret(params: readonly RawParam[]): T {
    const known: Record<string, unknown> = {};
    const unknown: RawParam[] = [];
    let previous = -1;
    for (const param of params) {
      if (param.key === previous) throw new WireError(`${this.keyName(param.key)} appears twice`);
      if (param.key < previous) throw new WireError('keys are out of order');
      previous = param.key;
      const key = this.find(param.key);
      if (key) known[key.property] = decodeValue(key, param.value);
      else unknown.push(param);
    }
    const value = (unknown.length > 0 ? { ...known, unknown } : known) as T;
    if (value.mandatory?.includes(MANDATORY)) throw new WireError('mandatory lists itself');
    this.check?.(value, new Set(params.map(({ key }) => key)));
    return value;
  }

  private formatParam(param: RawParam): string {
    const key = this.find(param.key);
    const text = key ? key.value.toText(decodeValue(key, param.value)) : toOctetString(param.value);
    if (text === '') return this.keyName(param.key);
    return `${this.keyName(param.key)}=${key?.value.plain ? text : quoteOctets(text)}`;
  }

  private parseParam(words: WordReader): RawParam {
    const word = words.next();
    const [, name = '', unquoted = ''] = /^([^=]*)=?(.*)$/s.exec(word) ?? [];
    const written = word === `${name}=` && words.peek()?.attached ? words.next() : unquoted;
    const code = this.parseKey(name);
    try {
      if (words.peek()?.attached) throw new TextError('quotes must enclose the whole value');
      // Under its number, even a known key takes its value in wire format.
      const key = /^key\d/i.test(name) ? undefined : this.find(code);
      if (!key) return { key: code, value: fromOctetString(unescapeOctets(written)) };
      if (key.value.plain && written.includes('\\')) throw new TextError('this key allows no escapes');
      const value = key.value.fromText(unescapeOctets(written), { written, words });
      return { key: code, value: encodeValue(key, value) };
    } catch (error) {
      throw locate(error, this.keyName(code), TextError);
    }
  }

  private parseKey(text: string): number {
    const name = text.toLowerCase();
    const code =
      this.keys.find((key) => key.name === name)?.code ?? Number(/^key(0|[1-9]\d*)$/.exec(name)?.[1]);
    if (code <= 0xffff) return code;
    throw new TextError(`${quote(text)} is not a known key, or key0 to key65535`);
  }

  private keyList(): ParamValue<readonly number[]> {
    return {
      plain: true,
      read(reader) {
        const keys = repeated(u16, { atLeast: 1 }).read(reader);
        if (keys.some((key, index) => key <= (keys[index - 1] ?? -1)))
          throw new WireError('keys are repeated or out of order');
        return keys;
      },
      write(writer, keys) {
        for (const key of keys.toSorted((a, b) => a - b)) writer.u16(key);
      },
      toText: (keys) => keys.map((key) => this.keyName(key)).join(','),
      fromText: (text) => splitList(text).map((key) => this.parseKey(key)),
    };
  }
}

function byKey(a: RawParam, b: RawParam): number {
  return a.key - b.key;
}

function decodeValue<T>(key: ParamKey<T>, octets: Uint8Array): unknown {
  try {
    const reader = WireReader.ofRdata(octets);
    const value = key.value.read(reader);
    reader.expectEnd('value');
    return value;
  } catch (error) {
    throw locate(error, key.name, WireError);
  }
}

function encodeValue<T>(key: ParamKey<T>, value: unknown): Uint8Array {
  const writer = new WireWriter({ capacity: 32 });
  key.value.write(writer, value);
  return writer.finish();
}
