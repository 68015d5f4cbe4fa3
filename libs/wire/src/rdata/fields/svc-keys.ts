/** What each SvcParamKey holds (RFC 9460 §7, §8; RFC 9461 §5; RFC 9540 §4). */

import { isUtf8 } from 'node:buffer';
import { TextError, WireError, quote } from '../../errors.ts';
import { asBuffer, fromOctetString, toOctetString } from '../../octets.ts';
import { encodeBase64 } from '../../text/encodings.ts';
import { parseUnsigned } from '../../text/numbers.ts';
import { repeated } from '../field.ts';
import { ipv4, ipv6 } from './addresses.ts';
import { u16 } from './numbers.ts';
import { base64, characterString, parseBase64 } from './octets.ts';
import { type ParamKey, type ParamValue, addressList, joinList, splitList } from './param-values.ts';

export interface KnownSvcParams {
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

const protocolList: ParamValue<readonly string[]> = {
  read(reader) {
    const protocols = repeated(characterString, { atLeast: 1 }).read(reader).map(toOctetString);
    if (protocols.includes('')) throw new WireError('a protocol is empty');
    return protocols;
  },
  write(writer, protocols) {
    for (const protocol of protocols) characterString.write(writer, fromOctetString(protocol));
  },
  toText: joinList,
  fromText: splitList,
};

const flag: ParamValue<true> = {
  read: () => true,
  write: () => undefined,
  toText: () => '',
  fromText(text) {
    if (text !== '') throw new TextError('this key takes no value');
    return true;
  },
};

const port: ParamValue<number> = {
  ...u16,
  plain: true,
  toText: String,
  fromText: (text) => parseUnsigned(text, 0xffff),
};

const echConfigs: ParamValue<Uint8Array> = {
  ...base64,
  plain: true,
  toText: encodeBase64,
  fromText: parseBase64,
};

const uriTemplate: ParamValue<string> = {
  read: (reader) => checkDohPath(reader.rest()),
  write: (writer, template) => writer.bytes(Buffer.from(template)),
  toText: (template) => toOctetString(Buffer.from(template)),
  fromText: (text) => checkDohPath(fromOctetString(text)),
};

export const SVC_KEYS: readonly ParamKey<KnownSvcParams>[] = [
  { code: 1, name: 'alpn', property: 'alpn', value: protocolList },
  { code: 2, name: 'no-default-alpn', property: 'noDefaultAlpn', value: flag },
  { code: 3, name: 'port', property: 'port', value: port },
  { code: 4, name: 'ipv4hint', property: 'ipv4hint', value: addressList(ipv4) },
  { code: 5, name: 'ech', property: 'ech', value: echConfigs },
  { code: 6, name: 'ipv6hint', property: 'ipv6hint', value: addressList(ipv6) },
  { code: 7, name: 'dohpath', property: 'dohpath', value: uriTemplate },
  { code: 8, name: 'ohttp', property: 'ohttp', value: flag },
];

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
