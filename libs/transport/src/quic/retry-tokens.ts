/** Proof, without state, that a client receives at its address (RFC 9000 §8.1.2, RFC 9250 §5.3). */

import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { type Endpoint, formatEndpoint } from '../endpoint.ts';

/** A client returns its token at once. This leaves time for three retransmissions. */
const LIFETIME_MS = 10_000;

const MAC_OCTETS = 32;
const TIME_OCTETS = 6;

/** A token is a MAC, the time, and the connection ID that the client first used. */
export class RetryTokens {
  private readonly key = randomBytes(MAC_OCTETS);

  issue(client: Endpoint, originalId: Uint8Array, newId: Uint8Array): Buffer {
    const body = Buffer.concat([Buffer.alloc(TIME_OCTETS), originalId]);
    body.writeUIntBE(Math.floor(performance.now()), 0, TIME_OCTETS);
    return Buffer.concat([this.mac(client, newId, body), body]);
  }

  /** The original connection ID, if the token is fresh and was issued for this client and new ID. */
  redeem(client: Endpoint, newId: Uint8Array, token: Uint8Array): Buffer | undefined {
    if (token.length < MAC_OCTETS + TIME_OCTETS) return undefined;
    const body = Buffer.from(token.subarray(MAC_OCTETS));
    if (!timingSafeEqual(token.subarray(0, MAC_OCTETS), this.mac(client, newId, body))) return undefined;
    const age = performance.now() - body.readUIntBE(0, TIME_OCTETS);
    return age <= LIFETIME_MS ? body.subarray(TIME_OCTETS) : undefined;
  }

  private mac(client: Endpoint, newId: Uint8Array, body: Buffer): Buffer {
    const context = `${formatEndpoint(client)} ${newId.length} `;
    return createHmac('sha256', this.key).update(context).update(newId).update(body).digest();
  }
}
