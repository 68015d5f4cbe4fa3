import type { codecV1 } from '@zonecut/contracts';
import {
  Flag,
  type Message,
  Name,
  type Question,
  RRClass,
  type ResourceRecord,
  TextError,
  parseClass,
  parseRdata,
  parseType,
} from '@zonecut/wire';
import { eachItem } from '../each-item.ts';

/** Leaves it to the encoder to check that numbers fit their fields. */
export function readStructured(message: codecV1.Message): Message {
  const { id, opcode, flags, rcode, edns } = message;
  return {
    id,
    opcode,
    flags: Object.entries(Flag)
      .filter(([name]) => flags?.[name.toLowerCase() as keyof codecV1.Flags])
      .reduce((bits, [, bit]) => bits | bit, 0),
    rcode,
    questions: eachItem('questions', message.questions, readQuestion),
    answer: eachItem('answer', message.answer, readRecord),
    authority: eachItem('authority', message.authority, readRecord),
    additional: eachItem('additional', message.additional, readRecord),
    edns,
  };
}

function readQuestion({
  name,
  nameText,
  type,
  typeText,
  class: rrclass,
  classText,
}: codecV1.Question): Question {
  if (name.length === 0 && nameText === '') throw new TextError('set name or name_text');
  return {
    name: name.length > 0 ? Name.fromWire(name) : Name.parse(nameText),
    type: type === 0 && typeText !== '' ? parseType(typeText) : type,
    class: rrclass || (classText === '' ? RRClass.IN : parseClass(classText)),
  };
}

function readRecord(record: codecV1.Record): ResourceRecord {
  const question = readQuestion(record);
  const { ttl, rdata, rdataText, fields } = record;
  if (rdata.length > 0) return { ...question, ttl, rdata };
  if (rdataText !== '') return { ...question, ttl, rdata: parseRdata(question.type, rdataText, Name.ROOT) };
  if (fields.length > 0) throw new TextError('fields is never read; set rdata or rdata_text');
  return { ...question, ttl, rdata };
}
