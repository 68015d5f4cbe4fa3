/** The \X and \DDD escapes of presentation format (RFC 1035 §5.1), over strings of octets. */

import { TextError } from '../errors.ts';
import { toOctetString } from '../octets.ts';

const PLAIN_ASCII = /^[ -[\]-~]*$/;
const ESCAPE = /\\(\d{3}|\D)?/g;

/** Characters beyond ASCII become their UTF-8 octets. */
export function unescapeOctets(text: string): string {
  if (PLAIN_ASCII.test(text)) return text;
  return toOctetString(Buffer.from(text)).replace(ESCAPE, (_escape, escaped: string | undefined) => {
    if (escaped?.length === 1) return escaped;
    if (Number(escaped) <= 0xff) return String.fromCharCode(Number(escaped));
    throw new TextError('a backslash needs a character or 000 to 255 after it');
  });
}

export function escapeOctet(octet: string): string {
  return octet > ' ' && octet <= '~' ? `\\${octet}` : `\\${String(octet.charCodeAt(0)).padStart(3, '0')}`;
}

/** Printable ASCII in double quotes, whatever the octets are. */
export function quoteOctets(octets: string): string {
  return `"${octets.replace(/[^ -~]|["\\]/g, escapeOctet)}"`;
}
