/** What each SvcParamKey holds (RFC 9460 §7, §8; RFC 9461 §5; RFC 9540 §4). */

import { isUtf8 } from 'node:buffer';
import { TextError, WireError, quote } from '../../errors.ts';
import { asBuffer, fromOctetString, toOctetString } from '../../octets.ts';
import { encodeBase64 } from '../../text/encodings.ts';
import { parseUnsigned } from '../../text/numbers.ts';
import { type Field, repeated } from '../field.ts';
import { ipv4, ipv6 } from './addresses.ts';
import { u16 } from './numbers.ts';
import { base64, characterString, parseBase64 } from './octets.ts';

export interface KnownSvcParams {
  readonly mandatory?: readonly number[];
  /** One octet in each character. */
  readonly alpn?: readonly string[];
  readonly noDefaultAlpn?: true;
  readonly port?: number;
  readonly ipv4hint?: readonly string[];
  readonly ech?: Uint8Array;
  readonly ipv6hint?: readonly string[];
  readonly dohpath?: string;
  readonly ohttp?: true;
}

/** Its text is a string of octets, after quotes and escapes are removed (RFC 9460 §2.1). */
interface SvcValue<T> extends Pick<Field<T>, 'read' | 'write'> {
  toText(value: T): string;
  fromText(text: string): T;
  /** Set where the RFC forbids escapes. Such a value needs no quotes either. */
  readonly plain?: true;
}

export interface SvcKey {
  readonly code: number;
  readonly name: string;
  readonly property: keyof KnownSvcParams;
  readonly value: SvcValue<unknown>;
}

const keyList: SvcValue<readonly number[]> = {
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
  toText: (keys) => keys.map(svcKeyName).join(','),
  fromText: (text) => splitList(text).map(parseSvcKey),
};

const protocolList: SvcValue<readonly string[]> = {
  read(reader) {
    const protocols = repeated(characterString, { atLeast: 1 }).read(reader).map(toOctetString);
    if (protocols.includes('')) throw new WireError('a protocol is empty');
    return protocols;
  },
  write(writer, protocols) {
    for (const protocol of protocols) characterString.write(writer, fromOctetString(protocol));
  },
  toText: (protocols) => protocols.map((protocol) => protocol.replace(/[,\\]/g, '\\$&')).join(','),
  fromText: splitList,
};

const flag: SvcValue<true> = {
  read: () => true,
  write: () => undefined,
  toText: () => '',
  fromText(text) {
    if (text !== '') throw new TextError('this key takes no value');
    return true;
  },
};

const port: SvcValue<number> = {
  ...u16,
  plain: true,
  toText: String,
  fromText: (text) => parseUnsigned(text, 0xffff),
};

const echConfigs: SvcValue<Uint8Array> = {
  ...base64,
  plain: true,
  toText: encodeBase64,
  fromText: parseBase64,
};

const uriTemplate: SvcValue<string> = {
  read: (reader) => checkDohPath(reader.rest()),
  write: (writer, template) => writer.bytes(Buffer.from(template)),
  toText: (template) => toOctetString(Buffer.from(template)),
  fromText: (text) => checkDohPath(fromOctetString(text)),
};

export const SVC_KEYS: readonly SvcKey[] = [
  { code: 0, name: 'mandatory', property: 'mandatory', value: keyList },
  { code: 1, name: 'alpn', property: 'alpn', value: protocolList },
  { code: 2, name: 'no-default-alpn', property: 'noDefaultAlpn', value: flag },
  { code: 3, name: 'port', property: 'port', value: port },
  { code: 4, name: 'ipv4hint', property: 'ipv4hint', value: addressList(ipv4) },
  { code: 5, name: 'ech', property: 'ech', value: echConfigs },
  { code: 6, name: 'ipv6hint', property: 'ipv6hint', value: addressList(ipv6) },
  { code: 7, name: 'dohpath', property: 'dohpath', value: uriTemplate },
  { code: 8, name: 'ohttp', property: 'ohttp', value: flag },
];

export function findSvcKey(code: number): SvcKey | undefined {
  return SVC_KEYS.find((key) => key.code === code);
}

export function svcKeyName(code: number): string {
  return findSvcKey(code)?.name ?? `key${code}`;
}

export function parseSvcKey(text: string): number {
  const name = text.toLowerCase();
  const code = SVC_KEYS.find((key) => key.name === name)?.code ?? Number(/^key(0|[1-9]\d*)$/.exec(name)?.[1]);
  if (code <= 0xffff) return code;
  throw new TextError(`${quote(text)} is not a known key, or key0 to key65535`);
}

function addressList(address: Field<string>): SvcValue<readonly string[]> {
  return {
    ...repeated(address, { atLeast: 1 }),
    plain: true,
    toText: (list) => list.join(','),
    fromText: splitList,
  };
}

/** RFC 9460 §A.1. */
function splitList(text: string): string[] {
  if (text === '') throw new TextError('this key needs a value');
  const items = text.match(/(?:[^,\\]|\\[,\\])+/g) ?? [];
  if (items.join(',') !== text) throw new TextError(`${quote(text)} has an empty item or a stray backslash`);
  return items.map((item) => item.replace(/\\(.)/g, '$1'));
}

/** A relative URI template (RFC 6570) that yields a path and has a variable named `dns`. */
function checkDohPath(octets: Uint8Array): string {
  if (!isUtf8(octets)) throw new WireError('template is not UTF-8');
  const template = asBuffer(octets).toString();
  const expression = /\{[+#./;?&]?([^{}]+)\}/g;
  const variables = [...template.matchAll(expression)].flatMap(([, list = '']) => list.split(','));
  if (!template.startsWith('/') || /[\0- {}]/.test(template.replace(expression, '')))
    throw new WireError(`${quote(template)} is not a template for a path`);
  if (!variables.some((variable) => /^dns(?:\*|:\d+)?$/.test(variable)))
    throw new WireError(`${quote(template)} lacks the variable "dns", as in /dns-query{?dns}`);
  return template;
}
