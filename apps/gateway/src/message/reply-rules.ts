/** What the fast and the slow path must agree on. */

import { type Protocol, isEncrypted } from '@zonecut/transport';
import {
  Flag,
  MAX_MESSAGE_OCTETS,
  PaddingBlock,
  type PaddingPolicy,
  paddingLimit,
  paddingOctets,
} from '@zonecut/wire';
import type { ServerCookies } from '../hot/cookies.ts';

/** RFC 1035 §4.2.1. A smaller EDNS size counts as this (RFC 6891 §6.2.3). */
const MIN_UDP_SIZE = 512;

const INFO_CODE_OCTETS = 2;

export interface ReplySettings {
  readonly maxUdpSize: number;
  /** The idle timeout in units of 100 ms (RFC 7828 §3.1). */
  readonly keepalive: number;
  readonly padding: PaddingPolicy;
  readonly cookies: ServerCookies;
}

/** `offeredUdpSize` is 0 for a client without EDNS. */
export function maxReplyOctets(
  protocol: Protocol,
  offeredUdpSize: number,
  { maxUdpSize }: ReplySettings,
): number {
  if (protocol !== 'udp') return MAX_MESSAGE_OCTETS;
  return Math.max(MIN_UDP_SIZE, Math.min(offeredUdpSize, maxUdpSize));
}

/** UDP must ignore the option (RFC 7828 §3.3.1), and HTTP and QUIC have their own means. */
export function carriesKeepalive(protocol: Protocol): boolean {
  return protocol === 'tcp' || protocol === 'tls';
}

/** The octets of padding for a reply of this length to a padded query; undefined for no option (RFC 7830 §4, §6). */
export function replyPadding(
  length: number,
  protocol: Protocol,
  offeredUdpSize: number,
  { padding }: ReplySettings,
): number | undefined {
  if (!isEncrypted(protocol)) return undefined;
  // The other two must ignore the payload size (RFC 8484 §6, RFC 9250 §4.6).
  const limit = protocol === 'tls' ? paddingLimit(length, offeredUdpSize) : MAX_MESSAGE_OCTETS;
  return paddingOctets(length, padding, PaddingBlock.RESPONSE, limit);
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
