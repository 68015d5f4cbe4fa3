/** EDNS options as lines of dig's output. The reading side also takes kdig's spellings. */

import { formatAddress } from '../address.ts';
import { DEFAULT_CODE_POINTS } from '../code-points.ts';
import { OptionCode } from '../codes.ts';
import type { EdnsOption } from '../edns.ts';
import { TextError, attempt, locate, quote } from '../errors.ts';
import { edeName } from '../extended-errors.ts';
import { fromOctetString, sameBytes, toOctetString } from '../octets.ts';
import { decodeProxyControl, encodeProxyControl } from '../proxy/control.ts';
import { PROXY_SCOPES, decodeProxyScope, encodeProxyScope } from '../proxy/scope.ts';
import { formatProxyControl, parseProxyControl } from '../proxy/text.ts';
import { decodeTrustAnchorOption, encodeTrustAnchorOption } from '../proxy/trust-anchor.ts';
import { repeated } from '../rdata/field.ts';
import { addressOctets, familyOf, sizeOfFamily } from '../rdata/fields/addresses.ts';
import { u16 } from '../rdata/fields/numbers.ts';
import { parseBase64, parseHex } from '../rdata/fields/octets.ts';
import { WireReader } from '../reader.ts';
import { encodeBase64, encodeHex } from '../text/encodings.ts';
import { escapeOctet, quoteOctets, unescapeOctets } from '../text/escapes.ts';
import { MAX_U32, parseUnsigned } from '../text/numbers.ts';
import { WireWriter } from '../writer.ts';

interface OptionSyntax {
  readonly code: number;
  /** The first is the one we print. */
  readonly labels: readonly [string, ...string[]];
  format(reader: WireReader): string;
  parse(text: string, writer: WireWriter): void;
}

const opaque: Pick<OptionSyntax, 'format' | 'parse'> = {
  format(reader) {
    const data = reader.rest();
    const pairs = encodeHex(data).toLowerCase().replace(/../g, '$& ');
    return `${pairs}("${toOctetString(data).replace(/[^ -~]/g, '.')}")`;
  },
  parse: (text, writer) => writer.bytes(parseHex(text.replace(/["(].*|\s/g, ''))),
};

const SYNTAXES: readonly OptionSyntax[] = [
  { code: OptionCode.NSID, labels: ['NSID'], ...opaque },
  {
    code: OptionCode.COOKIE,
    labels: ['COOKIE'],
    ...opaque,
    format: (reader) => encodeHex(reader.rest()).toLowerCase(),
  },
  {
    code: OptionCode.CLIENT_SUBNET,
    labels: ['CLIENT-SUBNET'],
    format(reader) {
      const [size, source, scope] = [sizeOfFamily(reader.u16()), reader.u8(), reader.u8()];
      return `${formatAddress(Buffer.concat([reader.rest()], size))}/${source}/${scope}`;
    },
    parse(text, writer) {
      const [address = '', source, scope] = match(text, /^([^/]+)\/(\d+)\/(\d+)$/);
      const family = familyOf(address);
      writer.u16(family).u8(Number(source)).u8(Number(scope));
      writer.bytes(addressOctets(address, sizeOfFamily(family)).subarray(0, Math.ceil(Number(source) / 8)));
    },
  },
  {
    code: OptionCode.EXPIRE,
    labels: ['EXPIRE'],
    format: (reader) => String(reader.u32()),
    parse: (text, writer) => writer.u32(parseUnsigned(text.replace(/ .*/, ''), MAX_U32)),
  },
  {
    code: OptionCode.TCP_KEEPALIVE,
    labels: ['TCP KEEPALIVE', 'TCP-KEEPALIVE'],
    format: (reader) => `${(reader.u16() / 10).toFixed(1)} secs`,
    parse: (text, writer) => writer.u16(Number(match(text, /^(\d+)\.(\d) secs$/).join(''))),
  },
  {
    code: OptionCode.PADDING,
    labels: ['PAD', 'PADDING'],
    format: (reader) => `(${reader.remaining} bytes)`,
    parse(text, writer) {
      const [length = ''] = match(text, /^\(?(\d+) (?:bytes?\)|B)$/);
      writer.bytes(new Uint8Array(parseUnsigned(length, 0xffff)));
    },
  },
  {
    code: OptionCode.KEY_TAG,
    labels: ['KEY-TAG'],
    format: (reader) => repeated(u16, { atLeast: 1 }).read(reader).join(', '),
    parse(text, writer) {
      for (const tag of text.split(',')) writer.u16(parseUnsigned(tag.trim(), 0xffff));
    },
  },
  {
    code: OptionCode.EXTENDED_ERROR,
    labels: ['EDE'],
    format(reader) {
      const code = reader.u16();
      const text = toOctetString(reader.rest()).replace(/[^ -~]|\\(?=[\d\\]|[^ -~])/g, escapeOctet);
      return `${code} (${edeName(code)})${text && `: (${text})`}`;
    },
    parse(text, writer) {
      const [code, extra = ''] = match(text, /^(\d+)(?: \([^)]*\))?(?:: [('](.*)[)'])?$/);
      // dig escapes nothing here, so a backslash that starts no escape of ours stands for itself.
      const escaped = extra.replace(/\\(?:\\|[01]\d\d|2[0-4]\d|25[0-5])?/g, (found) => found.padEnd(2, '\\'));
      writer.u16(Number(code)).bytes(fromOctetString(unescapeOctets(escaped)));
    },
  },
  // dig knows none of these three (draft-homburg-dnsop-codcp).
  {
    code: DEFAULT_CODE_POINTS.proxyControl,
    labels: ['PROXY-CONTROL'],
    format: (reader) => formatProxyControl(decodeProxyControl(reader.rest())),
    parse: (text, writer) => writer.bytes(encodeProxyControl(parseProxyControl(text))),
  },
  {
    code: DEFAULT_CODE_POINTS.proxyScope,
    labels: ['PROXY-SCOPE'],
    format: (reader) => decodeProxyScope(reader.rest()),
    parse(text, writer) {
      const scope = PROXY_SCOPES.find((known) => known === text);
      if (!scope) throw new TextError(`${quote(text)} is not one of ${PROXY_SCOPES.join(', ')}`);
      writer.bytes(encodeProxyScope(scope));
    },
  },
  {
    code: DEFAULT_CODE_POINTS.trustAnchor,
    labels: ['TRUST-ANCHOR'],
    format(reader) {
      const { xml, p7s } = decodeTrustAnchorOption(reader.rest());
      return `xml=${quoteOctets(toOctetString(xml))} p7s="${encodeBase64(p7s)}"`;
    },
    parse(text, writer) {
      const [xml = '', p7s = ''] = match(text, /^xml="(.*)" p7s="([^"]*)"$/);
      writer.bytes(
        encodeTrustAnchorOption({ xml: fromOctetString(unescapeOctets(xml)), p7s: parseBase64(p7s) }),
      );
    },
  },
];

/** Never throws. What an option's own syntax cannot carry exactly is printed in hex, under its number. */
export function formatOption({ code, data }: EdnsOption): string {
  const syntax = SYNTAXES.find((known) => known.code === code);
  const line = attempt(() => syntax && formatWith(syntax, syntax.labels[0], data));
  if (line && attempt(() => sameBytes(parseOption(line).data, data))) return line;
  return formatWith(opaque, `OPT=${code}`, data);
}

/** Takes a line without its semicolons. */
export function parseOption(line: string): EdnsOption {
  const [label = '', text = ''] = match(line, /^([^:]*):?\s*(.*)$/s);
  const number = /^(?:OPT=|Option \()(\d+)\)?$/i.exec(label)?.[1];
  const syntax =
    number === undefined
      ? SYNTAXES.find(({ labels }) => labels.includes(label.toUpperCase()))
      : { ...opaque, code: parseUnsigned(number, 0xffff) };
  if (!syntax) throw new TextError(`${quote(label)} is not a known EDNS option; write it as OPT=CODE: HEX`);
  const writer = new WireWriter({ capacity: 32 });
  try {
    if (text !== '' && text !== '(empty)') syntax.parse(text, writer);
  } catch (error) {
    throw locate(error, label, TextError);
  }
  return { code: syntax.code, data: writer.finish() };
}

function formatWith(syntax: Pick<OptionSyntax, 'format'>, label: string, data: Uint8Array): string {
  return data.length === 0 ? `${label}:` : `${label}: ${syntax.format(WireReader.ofRdata(data))}`;
}

function match(text: string, pattern: RegExp): (string | undefined)[] {
  const groups = pattern.exec(text)?.slice(1);
  if (!groups) throw new TextError(`${quote(text)} is not as dig prints it`);
  return groups;
}
