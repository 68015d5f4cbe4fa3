/** Reads a message object (RFC 8427 §2). Its counts are ignored, as they need not match the lists (§8). */

import {
  Flag,
  HEADER_OCTETS,
  type Message,
  type Question,
  TextError,
  createMessage,
  decodeMessage,
  encodeMessage,
  locate,
} from '@zonecut/wire';
import { eachItem } from '../each-item.ts';
import { toZoneEscapes } from './names.ts';
import { readQuestion, readRecords } from './read-record.ts';
import { type MessageObject, parseMessageObject } from './schema.ts';

const SECTIONS = ['question', 'answer', 'authority', 'additional'] as const;
const COUNTS_OFFSET = 4;

/** Gives the wire format. Octets (§2.4) come before the members that describe them. */
export function readJson(json: string): Uint8Array {
  const object = parseMessageObject(toZoneEscapes(json));
  return object.messageOctetsHEX ?? joinOctets(object) ?? encodeMessage(fromMembers(object));
}

/** A section's pointers mean something only among the other octets, so all are needed or none is used. */
function joinOctets(object: MessageObject): Uint8Array | undefined {
  const header = object.headerOctetsHEX;
  if (!header) return undefined;
  if (header.length !== HEADER_OCTETS) throw new TextError(`headerOctetsHEX is not ${HEADER_OCTETS} octets`);
  const sections = SECTIONS.map((section) => object[`${section}OctetsHEX`] ?? new Uint8Array());
  const isComplete = sections.every(
    (octets, index) => octets.length > 0 || Buffer.from(header).readUInt16BE(COUNTS_OFFSET + 2 * index) === 0,
  );
  return isComplete ? Buffer.concat([header, ...sections]) : undefined;
}

function fromMembers(object: MessageObject): Message {
  const records = (section: 'answerRRs' | 'authorityRRs' | 'additionalRRs'): Message['answer'] =>
    eachItem(section, object[section] ?? [], readRecords).flat();
  const lists = {
    question: readQuestions(object),
    answer: records('answerRRs'),
    authority: records('authorityRRs'),
    additional: records('additionalRRs'),
  };
  const lost = SECTIONS.find(
    (section) => lists[section].length === 0 && object[`${section}OctetsHEX`]?.length,
  );
  if (lost)
    throw new TextError(`${lost}OctetsHEX needs headerOctetsHEX and the octets of every other section`);
  const { question: questions, ...sections } = lists;
  return { ...readHeader(object), questions, ...sections };
}

function readHeader(object: MessageObject): Pick<Message, 'id' | 'opcode' | 'rcode' | 'flags'> {
  if (object.headerOctetsHEX)
    return decodeMessage(Buffer.concat([object.headerOctetsHEX.subarray(0, COUNTS_OFFSET)], HEADER_OCTETS));
  const flags = Object.entries(Flag).reduce((bits, [name, bit]) => (object[name] ? bits | bit : bits), 0);
  return createMessage({ id: object.ID ?? 0, opcode: object.Opcode ?? 0, rcode: object.RCODE ?? 0, flags });
}

function readQuestions(object: MessageObject): Question[] {
  const listed = eachItem('questionRRs', object.questionRRs ?? [], readQuestion);
  const first = readFirstQuestion(object);
  if (!first) return listed;
  const [same = first, ...others] = listed;
  if (!same.name.equals(first.name) || same.type !== first.type || same.class !== first.class)
    throw new TextError('QNAME and questionRRs[0] disagree');
  return [first, ...others];
}

function readFirstQuestion(object: MessageObject): Question | undefined {
  const first = {
    NAME: object.QNAME,
    NAMEHEX: object.QNAMEHEX,
    TYPE: object.QTYPE,
    TYPEname: object.QTYPEname,
    CLASS: object.QCLASS,
    CLASSname: object.QCLASSname,
  };
  try {
    return Object.values(first).some((member) => member !== undefined) ? readQuestion(first) : undefined;
  } catch (error) {
    throw locate(error, 'question', TextError);
  }
}
