/** The slow path's reply, to any query at all. */

import type { Peer } from '@zonecut/transport';
import {
  EdnsFlag,
  type EdnsOption,
  type ExtendedError,
  Flag,
  HEADER_OCTETS,
  type Message,
  Opcode,
  OptionCode,
  WireWriter,
  encodeMessage,
  extendedErrorOption,
} from '@zonecut/wire';
import { CLIENT_COOKIE_OCTETS, COOKIE_OCTETS } from '../hot/cookies.ts';
import { OPTION_HEADER_OCTETS } from '../hot/plain-query.ts';
import { type Answer, toMessage } from './answer.ts';
import type { Query } from './query.ts';
import { type ReplySettings, errorOctets, maxReplyOctets, replyFlags } from './reply-rules.ts';

export class ReplyEncoder {
  constructor(private readonly settings: ReplySettings) {}

  /** Throws a `WireError` if the answer's records make no message. */
  encode(query: Query, peer: Peer, answer: Answer, now: number): Uint8Array {
    const queryFlags = query.opcode === Opcode.QUERY ? query.flags : 0;
    const flags = replyFlags(answer.flags, queryFlags, query.edns?.dnssecOk ?? false);
    const message = { ...toMessage(query.question, answer, now), id: query.id, opcode: query.opcode, flags };
    const options = this.options(query, peer, now);

    const reply = this.serialise(query, message, options);
    const room = maxReplyOctets(peer.protocol, query.edns?.udpSize ?? 0, this.settings) - reply.length;
    // Part of an answer is of no use to a client (RFC 2181 §9), but the OPT record stays (RFC 6891 §7).
    if (room < 0)
      return this.serialise(
        query,
        { ...message, flags: flags | Flag.TC, answer: [], authority: [] },
        options,
      );
    if (answer.errors.length === 0) return reply;
    return this.serialise(query, message, [...options, ...errorsThatFit(answer.errors, room)]);
  }

  private options({ edns }: Query, peer: Peer, now: number): EdnsOption[] {
    const options: EdnsOption[] = [];
    if (edns?.cookie) {
      const data = new Uint8Array(COOKIE_OCTETS);
      data.set(edns.cookie.subarray(0, CLIENT_COOKIE_OCTETS));
      this.settings.cookies.complete(data, 0, peer.address, now);
      options.push({ code: OptionCode.COOKIE, data });
    }
    // Over UDP the option must be ignored (RFC 7828 §3.3.1).
    if (edns?.wantsKeepalive && peer.protocol === 'tcp')
      options.push({
        code: OptionCode.TCP_KEEPALIVE,
        data: new WireWriter().u16(this.settings.keepalive).finish(),
      });
    return options;
  }

  private serialise(query: Query, message: Message, options: EdnsOption[]): Uint8Array {
    const flags = query.edns?.dnssecOk ? EdnsFlag.DO : 0;
    const edns = query.edns && { udpSize: this.settings.maxUdpSize, version: 0, flags, options };
    const reply = encodeMessage({ ...message, edns });
    // The client's letter case goes back into the question, and so into the names that point to it.
    if (query.question) reply.set(query.question.name.toBytes(), HEADER_OCTETS);
    return reply;
  }
}

function errorsThatFit(errors: readonly ExtendedError[], room: number): EdnsOption[] {
  const options: EdnsOption[] = [];
  for (const { code, data } of errors.map(extendedErrorOption)) {
    const kept = errorOctets(data.length, room - OPTION_HEADER_OCTETS);
    if (kept === 0) break;
    options.push({ code, data: data.subarray(0, kept) });
    room -= OPTION_HEADER_OCTETS + kept;
  }
  return options;
}
