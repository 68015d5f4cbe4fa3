/** The client's side of DNS cookies (RFC 7873 §5.1, §5.3). */

import type { Random } from '../environment.ts';

const CLIENT_COOKIE_OCTETS = 8;

/** A client cookie, then a server cookie of 8 to 32 octets (§4). */
const FULL_COOKIE_OCTETS = { min: 16, max: 40 };

/** Random for each server, so that no two servers can tell that they see the same client (RFC 9018 §3). */
export function newClientCookie(random: Random): Uint8Array {
  return Uint8Array.from({ length: CLIENT_COOKIE_OCTETS }, () => random(256));
}

export function hasServerCookie(cookie: Uint8Array): boolean {
  return cookie.length >= FULL_COOKIE_OCTETS.min;
}

/** Servers that echo options they do not know send back the client cookie alone, which is harmless. */
export function isGenuine(sent: Uint8Array, received: Uint8Array): boolean {
  const { length } = received;
  const legal =
    length === CLIENT_COOKIE_OCTETS || (hasServerCookie(received) && length <= FULL_COOKIE_OCTETS.max);
  return legal && sent.every((octet, index) => index >= CLIENT_COOKIE_OCTETS || octet === received[index]);
}
