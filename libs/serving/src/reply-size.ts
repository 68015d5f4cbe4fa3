import { type Protocol, isEncrypted } from '@zonecut/transport';
import { MAX_MESSAGE_OCTETS, PaddingBlock, type PaddingPolicy, paddingOctets } from '@zonecut/wire';

/** RFC 1035 §4.2.1. A smaller EDNS size counts as this (RFC 6891 §6.2.3). */
const MIN_UDP_SIZE = 512;

/** `offeredUdpSize` is 0 for a client without EDNS. */
export function maxReplyOctets(
  protocol: Protocol,
  offeredUdpSize: number,
  { maxUdpSize }: { readonly maxUdpSize: number },
): number {
  if (protocol !== 'udp') return MAX_MESSAGE_OCTETS;
  return Math.max(MIN_UDP_SIZE, Math.min(offeredUdpSize, maxUdpSize));
}

/** The octets of padding for a reply of this length to a padded query; undefined for no option (RFC 7830 §4, §6). */
export function replyPadding(
  length: number,
  protocol: Protocol,
  offeredUdpSize: number,
  { padding }: { readonly padding: PaddingPolicy },
): number | undefined {
  if (!isEncrypted(protocol)) return undefined;
  // The other two must ignore the payload size (RFC 8484 §6, RFC 9250 §4.6).
  const limit = protocol === 'tls' ? Math.max(offeredUdpSize, MIN_UDP_SIZE) : MAX_MESSAGE_OCTETS;
  return paddingOctets(length, padding, PaddingBlock.RESPONSE, limit);
}
