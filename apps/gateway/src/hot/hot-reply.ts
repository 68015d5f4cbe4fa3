/** The fast path's reply: a stored message, patched. A test holds it to the very bytes of `ReplyEncoder`. */

import { maxReplyOctets, replyPadding } from '@zonecut/serving';
import type { Peer } from '@zonecut/transport';
import { Flag, HEADER_OCTETS, OptionCode, RRType } from '@zonecut/wire';
import { type ReplySettings, carriesKeepalive, errorOctets, replyFlags } from '../message/reply-rules.ts';
import { CLIENT_COOKIE_OCTETS, COOKIE_OCTETS } from './cookies.ts';
import type { HotEntry } from './hot-entry.ts';
import { putOctets, putU16, putU32, u16At } from './octets.ts';
import {
  ANCOUNT_AT,
  ARCOUNT_AT,
  FLAGS_AT,
  OPTION_HEADER_OCTETS,
  OPT_OCTETS,
  type PlainQuery,
} from './plain-query.ts';

const ID_OCTETS = 2;
const TIMEOUT_OCTETS = 2;

/** Allocates nothing. */
export class HotReplyWriter {
  /** At each `write`, `query` must hold the scan of the `bytes` that it is given. */
  constructor(
    private readonly query: PlainQuery,
    private readonly settings: ReplySettings,
  ) {}

  /** Returns the reply's length. */
  write(reply: Uint8Array, entry: HotEntry, bytes: Uint8Array, peer: Peer, now: number): number {
    const { query } = this;
    const limit = maxReplyOctets(peer.protocol, query.udpSize, this.settings);
    const room = limit - entry.messageLength - this.optOctets(peer);
    const truncated = room < 0;

    const end = putOctets(
      reply,
      0,
      entry.bytes,
      entry.messageAt,
      truncated ? HEADER_OCTETS : entry.messageLength,
    );
    putOctets(reply, 0, bytes, 0, ID_OCTETS);
    putOctets(reply, HEADER_OCTETS, bytes, HEADER_OCTETS, query.questionEnd - HEADER_OCTETS);
    const flags = replyFlags(u16At(reply, FLAGS_AT), query.flags, query.dnssecOk);
    putU16(reply, FLAGS_AT, truncated ? flags | Flag.TC : flags);
    if (truncated) putU32(reply, ANCOUNT_AT, 0);
    else entry.patchTtls(reply, now);

    const opt = truncated ? query.questionEnd : end;
    if (!query.hasEdns) return opt;
    putU16(reply, ARCOUNT_AT, 1);
    const errorsEnd = putErrors(
      reply,
      this.putOptions(reply, opt + OPT_OCTETS, bytes, peer, now),
      entry,
      room,
    );
    const optionsEnd = query.isPadded ? this.putPadding(reply, errorsEnd, peer) : errorsEnd;
    this.putOptHeader(reply, opt, optionsEnd - opt - OPT_OCTETS);
    return optionsEnd;
  }

  private optOctets(peer: Peer): number {
    if (!this.query.hasEdns) return 0;
    const cookie = this.query.cookieLength > 0 ? OPTION_HEADER_OCTETS + COOKIE_OCTETS : 0;
    const keepalive = this.sendsKeepalive(peer) ? OPTION_HEADER_OCTETS + TIMEOUT_OCTETS : 0;
    const subnet = this.query.subnetOption ? OPTION_HEADER_OCTETS + this.query.subnetOption.data.length : 0;
    return OPT_OCTETS + cookie + keepalive + subnet;
  }

  private sendsKeepalive(peer: Peer): boolean {
    return this.query.wantsKeepalive && carriesKeepalive(peer.protocol);
  }

  private putPadding(reply: Uint8Array, offset: number, peer: Peer): number {
    const octets = replyPadding(offset, peer.protocol, this.query.udpSize, this.settings);
    if (octets === undefined) return offset;
    offset = putOptionHeader(reply, offset, OptionCode.PADDING, octets);
    // The buffer still holds earlier replies, to other clients.
    reply.fill(0, offset, offset + octets);
    return offset + octets;
  }

  private putOptHeader(reply: Uint8Array, offset: number, rdlength: number): void {
    reply[offset] = 0;
    offset = putU16(reply, offset + 1, RRType.OPT);
    offset = putU16(reply, offset, this.settings.maxUdpSize);
    offset = putU32(reply, offset, this.query.ednsFlags & this.settings.echoedFlags);
    putU16(reply, offset, rdlength);
  }

  private putOptions(reply: Uint8Array, offset: number, bytes: Uint8Array, peer: Peer, now: number): number {
    if (this.query.cookieLength > 0) {
      offset = putOptionHeader(reply, offset, OptionCode.COOKIE, COOKIE_OCTETS);
      putOctets(reply, offset, bytes, this.query.cookieAt, CLIENT_COOKIE_OCTETS);
      offset = this.settings.cookies.complete(reply, offset, peer.address, now);
    }
    if (this.sendsKeepalive(peer)) {
      offset = putOptionHeader(reply, offset, OptionCode.TCP_KEEPALIVE, TIMEOUT_OCTETS);
      offset = putU16(reply, offset, this.settings.keepalive);
    }
    const subnet = this.query.subnetOption?.data;
    if (!subnet) return offset;
    offset = putOptionHeader(reply, offset, OptionCode.CLIENT_SUBNET, subnet.length);
    return putOctets(reply, offset, subnet, 0, subnet.length);
  }
}

function putErrors(reply: Uint8Array, offset: number, entry: HotEntry, room: number): number {
  const limit = offset + room;
  for (let option = entry.errorsAt; option < entry.errorsEnd;) {
    const dataAt = option + OPTION_HEADER_OCTETS;
    const length = u16At(entry.bytes, option + 2);
    const kept = errorOctets(length, limit - offset - OPTION_HEADER_OCTETS);
    if (kept === 0) break;
    offset = putOptionHeader(reply, offset, OptionCode.EXTENDED_ERROR, kept);
    offset = putOctets(reply, offset, entry.bytes, dataAt, kept);
    option = dataAt + length;
  }
  return offset;
}

function putOptionHeader(reply: Uint8Array, offset: number, code: number, length: number): number {
  return putU16(reply, putU16(reply, offset, code), length);
}
