/** The forms in which people have a message, and how to tell them apart. */

import { TextError, attempt, quote } from '../errors.ts';
import { decodeMessage } from '../message.ts';
import { decodeText } from './decode-text.ts';
import { decodeBase64, decodeHex } from './encodings.ts';

export const INPUT_FORMS = ['hex', 'base64', 'wire', 'json', 'text'] as const;
export type InputForm = (typeof INPUT_FORMS)[number];

type CodecInput =
  | { wire: Uint8Array }
  | { json: string }
  | { text: { content: string; source: string; origin: string; defaultTtl: number } };

/** Control characters, but for white space and the separator of JSON sequences. Every header holds some. */
// eslint-disable-next-line no-control-regex
const BINARY = /[\0-\x08\x0e-\x19]/;

/** Starts a line of xxd, `hexdump -C`, `od -t x1` or Wireshark's hex dump. */
const FIRST_OFFSET = /^\s*(?:00000000:|0{4,8} {2,}\w\w |0{6,7} \w\w )/;

/** A header, and the length that TCP puts before it. */
const LEADING_OCTETS = 14;

const HEX_DIGITS = /^[\da-f]+$/i;

/** Text that was copied from a bug report may still have its Markdown fence. */
export function textOf(bytes: Uint8Array): string {
  return decodeText(bytes).replace(/^```\w*$/gm, '');
}

export function detectForm(bytes: Uint8Array): InputForm {
  const text = textOf(bytes).trim();
  if (BINARY.test(text.slice(0, LEADING_OCTETS))) return 'wire';
  if (/^\p{Cc}?[\s[]*(?:\{(?!\s*0x)|\/\/ )/u.test(text)) return 'json';
  if (FIRST_OFFSET.test(text) || isMostlyHex(text)) return 'hex';
  return /^[\w+/=-]+$/.test(base64Digits(text)) ? 'base64' : 'text';
}

/** Gives one of the codec's inputs. `source` is what its errors call a text. Throws a `TextError`. */
export function readForm(
  bytes: Uint8Array,
  form: InputForm,
  { source, origin = '' }: { source: string; origin?: string },
): CodecInput {
  switch (form) {
    case 'wire':
      return { wire: withoutTcpLength(bytes) };
    case 'hex':
      return { wire: withoutTcpLength(readHex(textOf(bytes))) };
    case 'base64':
      return { wire: withoutTcpLength(readBase64(textOf(bytes))) };
    case 'json':
      return { json: textOf(bytes) };
    case 'text':
      // Key files have no TTLs.
      return { text: { content: textOf(bytes), source, origin, defaultTtl: 0 } };
  }
}

/** Digits in groups of any size, parted by white space or punctuation, with or without 0x; or a hex dump. */
export function readHex(text: string): Uint8Array {
  const groups = FIRST_OFFSET.test(text) ? dumpGroups(text) : hexGroups(text);
  const bad = groups.find((group) => !HEX_DIGITS.test(group));
  if (bad !== undefined) throw new TextError(`${quote(bad)} is not hex digits`);
  // Where each octet stands alone, it may lack its leading zero.
  const singly = groups.every((group) => group.length <= 2);
  const bytes = decodeHex(groups.map((group) => (singly ? group.padStart(2, '0') : group)).join(''));
  if (!bytes) throw new TextError('the number of digits is odd');
  return bytes;
}

/** Either alphabet of RFC 4648, padded or not, alone or in the URL of a DoH request. */
export function readBase64(text: string): Uint8Array {
  const digits = base64Digits(text).replace(/\s/g, '').replaceAll('-', '+').replaceAll('_', '/');
  const bytes = decodeBase64(digits.padEnd(Math.ceil(digits.length / 4) * 4, '='));
  if (!bytes) throw new TextError(`${quote(text.trim())} is not whole base64`);
  return bytes;
}

/** A capture from TCP starts with the length of the message (RFC 1035 §4.2.2). An ID may look just the same. */
export function withoutTcpLength(bytes: Uint8Array): Uint8Array {
  const framed = bytes.length > 2 && Buffer.from(bytes).readUInt16BE() === bytes.length - 2;
  return framed && !attempt(() => decodeMessage(bytes)) ? bytes.subarray(2) : bytes;
}

/** Allows for a slip, so that the error is about the slip. Records, however full of hex, have dots. */
function isMostlyHex(text: string): boolean {
  const groups = hexGroups(text);
  const slips = groups.filter((group) => !HEX_DIGITS.test(group));
  return slips.length < groups.length / 10 && !slips.some((group) => group.includes('.'));
}

/** drill's hex files have comments. */
function hexGroups(text: string): string[] {
  return text
    .replace(/;.*/g, '')
    .split(/[\s:,"'{}[\]-]+|\\x|0x/i)
    .filter((group) => group !== '');
}

/** Leaves out the offset that starts each line, and the characters that end it. */
function dumpGroups(text: string): string[] {
  return text.split('\n').flatMap((line) => {
    if (line.trim() === '*') throw new TextError('the dump leaves out repeated lines; make it again with -v');
    const columns = /^\s*\w+:?\s+((?:\w\w ){8} (?:\w\w(?: |$)){1,8}|(?:\w+(?: |$))+)/.exec(line)?.[1];
    return columns?.trim().split(/ +/) ?? [];
  });
}

function base64Digits(text: string): string {
  const inUrl = /\s/.test(text.trim()) ? undefined : /[?&]dns=([^&#]*)/.exec(text)?.[1];
  return (inUrl ?? text)
    .split('\n')
    .map((line) => line.trim())
    .join('')
    .replace(/^(["'])(.*)\1$/, '$2');
}
