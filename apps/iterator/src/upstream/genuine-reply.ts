/** Telling a server's reply from a forgery or an accident (RFC 5452 §9.1). */

import {
  createMessage,
  decodeMessage,
  findOption,
  Flag,
  HEADER_OCTETS,
  Opcode,
  OptionCode,
  Rcode,
  RRClass,
  WireError,
  WireReader,
  type Message,
  type Subnet,
} from '@zonecut/wire';
import type { Question } from '../finding.ts';
import { echoesSubnet } from './client-subnet.ts';
import { isGenuine } from './cookies.ts';

const QDCOUNT_AT = 4;

/** Only a reply with one question, or none, is of any use. */
const MAX_QUESTIONS_READ = 16;

/** A truncated reply may be cut anywhere, and a complaint may be garbled, but their headers still count. */
export function readReply(bytes: Uint8Array): Message | WireError {
  try {
    // Thousands of them would be costly to read.
    if (questionCount(bytes) > MAX_QUESTIONS_READ) throw new WireError('it has too many questions');
    return decodeMessage(bytes, { allowTrailingBytes: true });
  } catch (error) {
    if (!(error instanceof WireError)) throw error;
    if (bytes.length < HEADER_OCTETS) return error;
    const word = WireReader.ofRdata(bytes).u32();
    if (word & Flag.TC) return createMessage({ flags: Flag.QR | Flag.TC });
    return (word & 0xf) === Rcode.FORMERR ? createMessage({ flags: Flag.QR, rcode: Rcode.FORMERR }) : error;
  }
}

function questionCount(bytes: Uint8Array): number {
  return ((bytes[QDCOUNT_AT] ?? 0) << 8) | (bytes[QDCOUNT_AT + 1] ?? 0);
}

export function answers(
  reply: Message,
  question: Question,
  cookie: Uint8Array | undefined,
  subnet: Subnet | undefined,
): boolean {
  const echo = findOption(reply.edns, OptionCode.COOKIE);
  if (reply.opcode !== Opcode.QUERY || (cookie && echo && !isGenuine(cookie, echo))) return false;
  if (subnet && !echoesSubnet(reply, subnet)) return false;
  const echoed = reply.questions[0];
  // Servers leave the question out of errors and truncated replies, from which no data is taken.
  if (!echoed)
    return (
      (reply.flags & Flag.TC) !== 0 ||
      (reply.rcode !== Rcode.NOERROR && reply.rcode !== Rcode.NXDOMAIN && reply.rcode !== Rcode.YXDOMAIN)
    );
  return (
    reply.questions.length === 1 &&
    echoed.name.equals(question.name) &&
    echoed.type === question.type &&
    echoed.class === RRClass.IN
  );
}
