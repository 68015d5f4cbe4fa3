/** The encodings of RFC 4648. Node's own decoders skip what they do not understand; these give undefined. */

import { asBuffer } from '../octets.ts';

const BASE32HEX = '0123456789abcdefghijklmnopqrstuv';

/** In upper case. */
export function encodeHex(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('hex').toUpperCase();
}

export function decodeHex(text: string): Uint8Array | undefined {
  return text.length % 2 === 0 && /^[0-9a-f]*$/i.test(text) ? Buffer.from(text, 'hex') : undefined;
}

export function encodeBase64(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('base64');
}

/** Insists on the padding, whose absence is the sign of a key that was cut short. */
export function decodeBase64(text: string): Uint8Array | undefined {
  return text.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(text)
    ? Buffer.from(text, 'base64')
    : undefined;
}

/** In lower case and without padding, as in NSEC3 owner names (RFC 5155 §3.3). */
export function encodeBase32Hex(bytes: Uint8Array): string {
  let text = '';
  let pending = 0;
  let bits = 0;
  for (const byte of bytes) {
    pending = (pending << 8) | byte;
    for (bits += 8; bits >= 5; bits -= 5) text += BASE32HEX.charAt((pending >> (bits - 5)) & 0x1f);
  }
  return bits > 0 ? text + BASE32HEX.charAt((pending << (5 - bits)) & 0x1f) : text;
}

/** Takes either letter case and no padding. Spare bits must be zero, so that a hash has only one name. */
export function decodeBase32Hex(text: string): Uint8Array | undefined {
  if (!/^[0-9a-v]*$/i.test(text)) return undefined;
  const bytes = Buffer.alloc(Math.floor((text.length * 5) / 8));
  let length = 0;
  let pending = 0;
  let bits = 0;
  for (const digit of text) {
    pending = (pending << 5) | parseInt(digit, 32);
    bits += 5;
    if (bits < 8) continue;
    bits -= 8;
    bytes[length++] = pending >> bits;
    pending &= (1 << bits) - 1;
  }
  return bits < 5 && pending === 0 ? bytes : undefined;
}
