/** An answer as a message that fits its transport. */

import { maxReplyOctets, replyPadding } from '@zonecut/serving';
import type { Protocol } from '@zonecut/transport';
import {
  EdnsFlag,
  type EdnsOption,
  Flag,
  type Message,
  Opcode,
  OptionCode,
  type ResourceRecord,
  SAFE_UDP_SIZE,
  attempt,
  createMessage,
  encodeMessage,
  extendedErrorOption,
  findOption,
} from '@zonecut/wire';
import type { Answer } from '../answer/answer.ts';
import { type RRset, toRecords } from '../zone/rrset.ts';

const SETTINGS = { maxUdpSize: SAFE_UDP_SIZE, padding: 'block-length' } as const;

export function encodeReply(
  query: Message,
  answer: Answer,
  protocol: Protocol,
  options: readonly EdnsOption[],
): Uint8Array {
  const udpSize = query.edns?.udpSize ?? 0;
  const empty = emptyReply(query, answer, options);
  const { message, bytes } = fill(empty, answer, maxReplyOctets(protocol, udpSize, SETTINGS));

  const isPadded = findOption(query.edns, OptionCode.PADDING) !== undefined;
  const octets = isPadded ? replyPadding(bytes.length, protocol, udpSize, SETTINGS) : undefined;
  if (octets === undefined || !message.edns) return bytes;
  const padding = { code: OptionCode.PADDING, data: new Uint8Array(octets) };
  return encodeMessage({
    ...message,
    edns: { ...message.edns, options: [...message.edns.options, padding] },
  });
}

/** Only these flags are copied (RFC 8906 §3.1.3 and §3.2.4, RFC 3225 §3, draft-ietf-dnsop-delext §4). */
function emptyReply(
  query: Message,
  { rcode, authoritative, error }: Answer,
  options: readonly EdnsOption[],
): Message {
  const { id, opcode, questions, edns } = query;
  const copied = opcode === Opcode.QUERY ? query.flags & (Flag.RD | Flag.CD) : 0;
  return createMessage({
    id,
    opcode,
    rcode,
    flags: Flag.QR | copied | (authoritative ? Flag.AA : 0),
    questions: questions.length === 1 ? questions : [],
    edns: edns && {
      udpSize: SAFE_UDP_SIZE,
      version: 0,
      flags: edns.flags & (EdnsFlag.DO | EdnsFlag.DE),
      options: error ? [...options, extendedErrorOption(error)] : options,
    },
  });
}

/** Part of an answer is of no use to a client, so a truncated reply has no records (RFC 2181 §9). */
function fill(empty: Message, answer: Answer, limit: number): { message: Message; bytes: Uint8Array } {
  const dnssec = ((empty.edns?.flags ?? 0) & EdnsFlag.DO) !== 0;
  const section = (rrsets: readonly RRset[]): ResourceRecord[] =>
    [...new Set(rrsets)].flatMap((rrset) => toRecords(rrset, dnssec));
  const required = {
    ...empty,
    answer: section(answer.answer),
    authority: section([...answer.authority, ...(dnssec ? answer.proof : [])]),
  };
  // Halving keeps the number of attempts small, however many addresses there are.
  for (let count = answer.additional.length; ; count >>= 1) {
    const message = {
      ...required,
      additional: section([...answer.glue, ...answer.additional.slice(0, count)]),
    };
    const bytes = attempt(() => encodeMessage(message));
    if (bytes && bytes.length <= limit) return { message, bytes };
    if (count === 0) break;
  }
  const message = { ...empty, flags: empty.flags | Flag.TC };
  return { message, bytes: encodeMessage(message) };
}
