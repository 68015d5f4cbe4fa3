/** The slow path's reply, to any query at all. */

import { maxReplyOctets, replyPadding } from '@zonecut/serving';
import type { Peer } from '@zonecut/transport';
import {
  type EdnsOption,
  type ExtendedError,
  Flag,
  HEADER_OCTETS,
  type Message,
  Opcode,
  OptionCode,
  WireWriter,
  createMessage,
  encodeMessage,
  extendedErrorOption,
} from '@zonecut/wire';
import { CLIENT_COOKIE_OCTETS, COOKIE_OCTETS } from '../hot/cookies.ts';
import { OPTION_HEADER_OCTETS } from '../hot/plain-query.ts';
import { type Answer, leastOctets, toMessage } from './answer.ts';
import { echoSubnetOption } from './client-subnet.ts';
import type { Query } from './query.ts';
import { type ReplySettings, carriesKeepalive, errorOctets, replyFlags } from './reply-rules.ts';

/** A reply before its padding, and its bytes. */
interface Draft {
  readonly message: Message;
  readonly options: readonly EdnsOption[];
  readonly bytes: Uint8Array;
}

export class ReplyEncoder {
  constructor(private readonly settings: ReplySettings) {}

  /** Throws a `WireError` if the answer's records make no message. */
  encode(query: Query, peer: Peer, whole: Answer, now: number): Uint8Array {
    const udpSize = query.edns?.udpSize ?? 0;
    const limit = maxReplyOctets(peer.protocol, udpSize, this.settings);
    // A short datagram must not cost us the encoding of a long answer.
    const answer = peer.protocol === 'udp' && leastOctets(whole) > limit ? truncated(whole) : whole;
    const queryFlags = query.opcode === Opcode.QUERY ? query.flags : 0;
    const flags = replyFlags(answer.flags, queryFlags, query.edns?.dnssecOk ?? false);
    const message = Object.assign(toMessage(query.question, answer, now), {
      id: query.id,
      opcode: query.opcode,
      flags,
    });
    const draft = this.fit(query, message, this.options(query, peer, answer, now), answer, limit);

    const { length } = draft.bytes;
    const octets = query.edns?.isPadded
      ? replyPadding(length, peer.protocol, udpSize, this.settings)
      : undefined;
    if (octets === undefined) return draft.bytes;
    // It comes last, so that it takes no other option's room (RFC 8467 §3).
    const padding = { code: OptionCode.PADDING, data: new Uint8Array(octets) };
    return this.serialise(query, draft.message, [...draft.options, padding]).bytes;
  }

  private fit(query: Query, message: Message, options: EdnsOption[], answer: Answer, limit: number): Draft {
    const { options: owed = [], errors } = answer;
    const draft = this.serialise(query, message, options);
    const room = owed.reduce(
      (left, { data }) => left - OPTION_HEADER_OCTETS - data.length,
      limit - draft.bytes.length,
    );
    if (room >= 0) {
      const more = errors.length === 0 ? owed : owed.concat(errorsThatFit(errors, room));
      return more.length === 0 ? draft : this.serialise(query, message, options.concat(more));
    }
    // Additional records are no reason to truncate, and part of an answer is of no use to a client
    // (RFC 2181 §9). The OPT record stays (RFC 6891 §7).
    if (message.additional.length > 0)
      return this.fit(query, { ...message, additional: [] }, options, answer, limit);
    return this.serialise(
      query,
      { ...message, flags: message.flags | Flag.TC, answer: [], authority: [] },
      options,
    );
  }

  private options({ edns }: Query, peer: Peer, { scopePrefix = 0 }: Answer, now: number): EdnsOption[] {
    const options: EdnsOption[] = [];
    if (edns?.cookie) {
      const data = new Uint8Array(COOKIE_OCTETS);
      data.set(edns.cookie.subarray(0, CLIENT_COOKIE_OCTETS));
      this.settings.cookies.complete(data, 0, peer.address, now);
      options.push({ code: OptionCode.COOKIE, data });
    }
    if (edns?.wantsKeepalive && carriesKeepalive(peer.protocol))
      options.push({
        code: OptionCode.TCP_KEEPALIVE,
        data: new WireWriter().u16(this.settings.keepalive).finish(),
      });
    if (edns?.subnetOption)
      options.push({
        code: OptionCode.CLIENT_SUBNET,
        data: echoSubnetOption(edns.subnetOption, scopePrefix),
      });
    return options;
  }

  private serialise(query: Query, message: Message, options: readonly EdnsOption[]): Draft {
    const flags = (query.edns?.flags ?? 0) & this.settings.echoedFlags;
    const edns = query.edns && { udpSize: this.settings.maxUdpSize, version: 0, flags, options };
    const bytes = encodeMessage(Object.assign(createMessage(message), { edns }));
    // The client's letter case goes back into the question, and so into the names that point to it.
    if (query.question) bytes.set(query.question.name.toBytes(), HEADER_OCTETS);
    return { message, options, bytes };
  }
}

function truncated({ rcode, flags, scopePrefix }: Answer): Answer {
  return { rcode, flags: flags | Flag.TC, answer: [], authority: [], errors: [], scopePrefix };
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
