/** What the fast and the slow path must agree on. */

import type { Protocol } from '@zonecut/transport';
import { Flag, type PaddingPolicy } from '@zonecut/wire';
import type { ServerCookies } from '../hot/cookies.ts';

const INFO_CODE_OCTETS = 2;

export interface ReplySettings {
  readonly maxUdpSize: number;
  /** The idle timeout in units of 100 ms (RFC 7828 §3.1). */
  readonly keepalive: number;
  /** The `EdnsFlag` bits that are copied from a query. */
  readonly echoedFlags: number;
  readonly padding: PaddingPolicy;
  readonly cookies: ServerCookies;
}

/** UDP must ignore the option (RFC 7828 §3.3.1), and HTTP and QUIC have their own means. */
export function carriesKeepalive(protocol: Protocol): boolean {
  return protocol === 'tcp' || protocol === 'tls';
}

/**
 * Only RD and CD are copied from a query (RFC 4035 §3.2.2, RFC 8906 §3.1.3), and AD goes only to a client
 * that shows it knows the bit (RFC 6840 §5.8).
 */
export function replyFlags(answerFlags: number, queryFlags: number, dnssecOk: boolean): number {
  const knowsAd = dnssecOk || (queryFlags & Flag.AD) !== 0;
  return Flag.QR | (queryFlags & (Flag.RD | Flag.CD)) | (knowsAd ? answerFlags : answerFlags & ~Flag.AD);
}

/** How much of an EDE option's data to send: all, the code alone, or none. It never causes truncation. */
export function errorOctets(length: number, room: number): number {
  if (length <= room) return length;
  return room >= INFO_CODE_OCTETS ? INFO_CODE_OCTETS : 0;
}
