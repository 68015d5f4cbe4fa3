/** The SvcParams of SVCB and HTTPS (RFC 9460 §2.1, §2.2). */

import { TextError, WireError, locate } from '../../errors.ts';
import { fromOctetString, toOctetString } from '../../octets.ts';
import { WireReader } from '../../reader.ts';
import { quoteOctets, unescapeOctets } from '../../text/escapes.ts';
import type { WordReader } from '../../text/word-reader.ts';
import { WireWriter } from '../../writer.ts';
import type { Field } from '../field.ts';
import {
  type KnownSvcParams,
  SVC_KEYS,
  type SvcKey,
  findSvcKey,
  parseSvcKey,
  svcKeyName,
} from './svc-keys.ts';

export interface RawSvcParam {
  readonly key: number;
  readonly value: Uint8Array;
}

export interface SvcParams extends KnownSvcParams {
  /** The keys that have no property of their own. */
  readonly unknown?: readonly RawSvcParam[];
}

const MANDATORY = 0;

/** Every way in passes through `interpret`, so wire, text and typed values are held to the same rules. */
export const svcParams: Field<SvcParams> = {
  read(reader) {
    const params: RawSvcParam[] = [];
    while (reader.remaining > 0) params.push({ key: reader.u16(), value: reader.bytes(reader.u16()) });
    return interpret(params);
  },
  write(writer, value) {
    const params = flattenSvcParams(value);
    interpret(params);
    for (const param of params) writer.u16(param.key).lengthPrefixed(() => writer.bytes(param.value));
  },
  format: (value) => flattenSvcParams(value).map(formatParam).join(' '),
  parse(words) {
    const params: RawSvcParam[] = [];
    while (words.remaining > 0) params.push(parseParam(words));
    return gatherSvcParams(params);
  },
};

/** Takes the keys in any order. */
export function gatherSvcParams(params: readonly RawSvcParam[]): SvcParams {
  return interpret(params.toSorted(byKey));
}

function interpret(params: readonly RawSvcParam[]): SvcParams {
  const known: Record<string, unknown> = {};
  const unknown: RawSvcParam[] = [];
  let previous = -1;
  for (const param of params) {
    if (param.key === previous) throw new WireError(`${svcKeyName(param.key)} appears twice`);
    if (param.key < previous) throw new WireError('keys are out of order');
    previous = param.key;
    const key = findSvcKey(param.key);
    if (key) known[key.property] = decodeValue(key, param.value);
    else unknown.push(param);
  }
  checkConsistency(known, new Set(params.map(({ key }) => key)));
  return unknown.length > 0 ? { ...known, unknown } : known;
}

/** RFC 9460 §2.4.3, §7.1.1, §8. */
function checkConsistency(
  { mandatory = [], alpn, noDefaultAlpn }: KnownSvcParams,
  present: Set<number>,
): void {
  if (noDefaultAlpn && !alpn) throw new WireError('no-default-alpn needs alpn');
  if (mandatory.includes(MANDATORY)) throw new WireError('mandatory lists itself');
  const absent = mandatory.find((key) => !present.has(key));
  if (absent !== undefined) throw new WireError(`mandatory lists ${svcKeyName(absent)}, which is absent`);
}

export function flattenSvcParams(params: SvcParams): RawSvcParam[] {
  const known = SVC_KEYS.filter((key) => params[key.property] !== undefined).map((key) => ({
    key: key.code,
    value: encodeValue(key, params[key.property]),
  }));
  return [...known, ...(params.unknown ?? [])].sort(byKey);
}

function byKey(a: RawSvcParam, b: RawSvcParam): number {
  return a.key - b.key;
}

function decodeValue(key: SvcKey, octets: Uint8Array): unknown {
  try {
    const reader = WireReader.ofRdata(octets);
    const value = key.value.read(reader);
    reader.expectEnd('value');
    return value;
  } catch (error) {
    throw locate(error, key.name, WireError);
  }
}

function encodeValue(key: SvcKey, value: unknown): Uint8Array {
  const writer = new WireWriter({ capacity: 32 });
  key.value.write(writer, value);
  return writer.finish();
}

function formatParam(param: RawSvcParam): string {
  const key = findSvcKey(param.key);
  const text = key ? key.value.toText(decodeValue(key, param.value)) : toOctetString(param.value);
  if (text === '') return svcKeyName(param.key);
  return `${svcKeyName(param.key)}=${key?.value.plain ? text : quoteOctets(text)}`;
}

function parseParam(words: WordReader): RawSvcParam {
  const word = words.next();
  const [, name = '', unquoted = ''] = /^([^=]*)=?(.*)$/s.exec(word) ?? [];
  const text = word === `${name}=` && words.peek()?.attached ? words.next() : unquoted;
  const code = parseSvcKey(name);
  try {
    if (words.peek()?.attached) throw new TextError('quotes must enclose the whole value');
    // Under its number, even a known key takes its value in wire format.
    const key = /^key\d/i.test(name) ? undefined : findSvcKey(code);
    if (!key) return { key: code, value: fromOctetString(unescapeOctets(text)) };
    if (key.value.plain && text.includes('\\')) throw new TextError('this key allows no escapes');
    return { key: code, value: encodeValue(key, key.value.fromText(unescapeOctets(text))) };
  } catch (error) {
    throw locate(error, svcKeyName(code), TextError);
  }
}
