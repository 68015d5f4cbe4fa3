/** The Padding option (RFC 7830), and the policies that choose its length (RFC 8467). */

import { randomInt } from 'node:crypto';
import { OptionCode } from './codes.ts';
import { SAFE_UDP_SIZE } from './edns.ts';
import { MAX_MESSAGE_OCTETS, type Message, encodeMessage } from './message.ts';

export const PADDING_POLICIES = [
  'block-length',
  'maximal',
  'random-length',
  'random-block-length',
  'none',
] as const;

export type PaddingPolicy = (typeof PADDING_POLICIES)[number];

/** RFC 8467 §4.1. */
export const PaddingBlock = { QUERY: 128, RESPONSE: 468 } as const;

/** The option's code and length. */
const OPTION_HEADER_OCTETS = 4;
/** A smaller payload size counts as this (RFC 6891 §6.2.3). */
const MIN_PAYLOAD_OCTETS = 512;
/** The "few block length values" of RFC 8467 §4.2.3, in halves of the usual block. */
const BLOCK_HALVES = { min: 1, max: 4 };

/**
 * How many octets of padding a message gets, or undefined if it gets no option.
 * `length` is that of the message without the option, and without the two length octets of a stream (RFC 8467 §3).
 */
export function paddingOctets(
  length: number,
  policy: PaddingPolicy,
  block: number,
  limit: number,
): number | undefined {
  const least = length + OPTION_HEADER_OCTETS;
  if (policy === 'none' || least > limit) return undefined;
  return Math.min(wantedLength(least, policy, block), limit) - least;
}

/** For encrypted transports only (RFC 7830 §6). A query without EDNS stays as it is. */
export function padQuery(message: Message, policy: PaddingPolicy): Message {
  const { edns } = message;
  if (!edns || policy === 'none') return message;
  const options = edns.options.filter(({ code }) => code !== OptionCode.PADDING);
  const { length } = encodeMessage({ ...message, edns: { ...edns, options } });
  // What the server takes is not known yet, so a query stays within what every server does.
  const limit = Math.min(Math.max(edns.udpSize, MIN_PAYLOAD_OCTETS), SAFE_UDP_SIZE);
  const octets = paddingOctets(length, policy, PaddingBlock.QUERY, limit);
  if (octets !== undefined) options.push({ code: OptionCode.PADDING, data: new Uint8Array(octets) });
  return { ...message, edns: { ...edns, options } };
}

function wantedLength(least: number, policy: Exclude<PaddingPolicy, 'none'>, block: number): number {
  switch (policy) {
    case 'block-length':
      return roundUp(least, block);
    case 'maximal':
      return MAX_MESSAGE_OCTETS;
    case 'random-length':
      return least + randomInt(block + 1);
    case 'random-block-length':
      return roundUp(least, (block / 2) * randomInt(BLOCK_HALVES.min, BLOCK_HALVES.max + 1));
  }
}

function roundUp(length: number, block: number): number {
  return Math.ceil(length / block) * block;
}
