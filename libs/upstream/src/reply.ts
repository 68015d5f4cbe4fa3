/** Whether a reply answers a query (RFC 5452 §9.1). */

import type { Received } from '@zonecut/transport';
import {
  Flag,
  HEADER_OCTETS,
  type Message,
  Rcode,
  type ResourceRecord,
  WireError,
  asBuffer,
  attempt,
  decodeMessage,
} from '@zonecut/wire';

/** Throws a `WireError` unless it is a reply to the query's question. */
export function readReply(query: Message, { wire, ageSeconds = 0 }: Received): Message {
  const reply = decodeMessage(wire);
  if (!(reply.flags & Flag.QR) || reply.opcode !== query.opcode || !echoesQuestion(query, reply))
    throw new WireError('it does not answer the question');
  if (ageSeconds === 0) return reply;
  // RFC 8484 §5.1.
  const age = (records: readonly ResourceRecord[]): ResourceRecord[] =>
    records.map((record) => ({ ...record, ttl: Math.max(0, record.ttl - ageSeconds) }));
  return {
    ...reply,
    answer: age(reply.answer),
    authority: age(reply.authority),
    additional: age(reply.additional),
  };
}

/** None for what may be forged. A truncated reply may be cut anywhere, so its header is enough (RFC 2181 §9). */
export function readDatagram(query: Message, wire: Uint8Array): Message | undefined {
  const isCut = (asBuffer(wire).readUInt16BE(2) & Flag.TC) !== 0 && !attempt(() => decodeMessage(wire));
  if (!isCut) return attempt(() => readReply(query, { wire }));
  const header = Buffer.concat([wire.subarray(0, 4)], HEADER_OCTETS);
  return { ...decodeMessage(header), questions: query.questions };
}

/** A server that turns a query down may leave the question out. */
function echoesQuestion({ questions: [asked] }: Message, { questions, rcode, flags }: Message): boolean {
  const [echoed, extra] = questions;
  if (!echoed) return (flags & Flag.TC) !== 0 || (rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN);
  return (
    !extra && echoed.type === asked?.type && echoed.class === asked.class && echoed.name.equals(asked.name)
  );
}
