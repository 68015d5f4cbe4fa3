import { domainToASCII } from 'node:url';
import { TextError, quote } from '../errors.ts';
import { Name } from '../name.ts';

const BEYOND_ASCII = /[\x80-\uffff]/;

/** The full stops of other scripts (RFC 3490 §3.1). */
const OTHER_DOTS = /[\u3002\uff0e\uff61]/g;

/** Keeps the URL parser from taking a label of digits for an IPv4 address. */
const GUARD = '.a';

/** A name as a person types it: absolute with or without its final dot, and perhaps international. */
export function parseUserName(text: string): Name {
  const trimmed = text.trim().replace(OTHER_DOTS, '.');
  if (trimmed.includes('://')) throw new TextError(`${quote(text)} is a URL; give only its host name`);
  if (/(?<!\\)\s/.test(trimmed)) throw new TextError(`${quote(text)} is not a domain name: it holds a space`);
  const labels = trimmed.split('.').map((label) => (BEYOND_ASCII.test(label) ? toALabel(label) : label));
  return Name.parse(labels.join('.'));
}

function toALabel(label: string): string {
  const ascii = /^[\w\x80-\uffff-]+$/.test(label) ? domainToASCII(label + GUARD) : '';
  if (!ascii.endsWith(GUARD)) throw new TextError(`${quote(label)} is not a valid international label`);
  return ascii.slice(0, -GUARD.length);
}
