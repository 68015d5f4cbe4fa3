/** Server cookies (RFC 7873), made as RFC 9018 says so that servers of other makes can share the secret. */

import { i32At, putOctets, putU32, sameOctets } from './octets.ts';
import { SipHash } from './siphash.ts';

export const CLIENT_COOKIE_OCTETS = 8;

/** The client cookie; the version and three reserved octets; the timestamp; the hash. */
export const COOKIE_OCTETS = 24;
const VERSION_AT = 8;
const TIMESTAMP_AT = 12;
const HASH_AT = 16;
const HASH_OCTETS = 8;
const VERSION = 1;

/** RFC 9018 §4.3. */
const MAX_AGE_SECONDS = 3600;
const MAX_SKEW_SECONDS = 300;

/** RFC 7873 §5.2.2. */
export function isCookieLength(length: number): boolean {
  return length === CLIENT_COOKIE_OCTETS || (length >= 16 && length <= 40);
}

/** Allocates nothing. */
export class ServerCookies {
  private readonly current: SipHash;
  private readonly accepted: readonly SipHash[];
  private readonly input = new Uint8Array(HASH_AT + 16);
  private readonly expected = new Uint8Array(HASH_OCTETS);

  /** Secrets are in hexadecimal. The first makes cookies and all verify them (RFC 9018 §5). */
  constructor(secrets: readonly string[]) {
    const [current = new SipHash(), ...others] = secrets.map(
      (secret) => new SipHash(Buffer.from(secret, 'hex')),
    );
    this.current = current;
    this.accepted = [current, ...others];
  }

  /**
   * Adds a server cookie to the client cookie at `offset`, and returns the offset after it.
   * Each reply gets a new one, which costs no more than checking the old one would.
   */
  complete(bytes: Uint8Array, offset: number, address: Uint8Array, now: number): number {
    putU32(bytes, offset + VERSION_AT, VERSION << 24);
    putU32(bytes, offset + TIMESTAMP_AT, timestamp(now));
    const length = this.gatherInput(bytes, offset, address);
    return this.putHash(bytes, offset + HASH_AT, this.current, length);
  }

  /** Whether the COOKIE option's data at `offset` was given to this address within the last hour. */
  verify(bytes: Uint8Array, offset: number, length: number, address: Uint8Array, now: number): boolean {
    if (length !== COOKIE_OCTETS || bytes[offset + VERSION_AT] !== VERSION) return false;
    // Serial number arithmetic (RFC 1982).
    const age = (timestamp(now) - i32At(bytes, offset + TIMESTAMP_AT)) | 0;
    if (age > MAX_AGE_SECONDS || age < -MAX_SKEW_SECONDS) return false;
    const inputLength = this.gatherInput(bytes, offset, address);
    for (const secret of this.accepted) {
      this.putHash(this.expected, 0, secret, inputLength);
      if (sameOctets(this.expected, 0, bytes, offset + HASH_AT, HASH_OCTETS)) return true;
    }
    return false;
  }

  private gatherInput(bytes: Uint8Array, offset: number, address: Uint8Array): number {
    putOctets(this.input, 0, bytes, offset, HASH_AT);
    return putOctets(this.input, HASH_AT, address, 0, address.length);
  }

  private putHash(bytes: Uint8Array, offset: number, secret: SipHash, inputLength: number): number {
    const low = secret.hash(this.input, inputLength);
    for (let index = 0; index < 4; index++) {
      bytes[offset + index] = low >> (8 * index);
      bytes[offset + 4 + index] = secret.high >> (8 * index);
    }
    return offset + HASH_OCTETS;
  }
}

function timestamp(now: number): number {
  return (now / 1000) | 0;
}
