import type { codecV1 } from '@zonecut/contracts';
import {
  Flag,
  type Message,
  Name,
  type Question,
  type ResourceRecord,
  className,
  describeRdata,
  formatOption,
  formatRdata,
  typeName,
} from '@zonecut/wire';

export function writeStructured(message: Message): codecV1.Message {
  const { id, opcode, rcode, edns } = message;
  const has = (flag: number): boolean => (message.flags & flag) !== 0;
  return {
    id,
    opcode,
    flags: {
      qr: has(Flag.QR),
      aa: has(Flag.AA),
      tc: has(Flag.TC),
      rd: has(Flag.RD),
      ra: has(Flag.RA),
      z: has(Flag.Z),
      ad: has(Flag.AD),
      cd: has(Flag.CD),
    },
    rcode,
    questions: message.questions.map(writeQuestion),
    answer: message.answer.map(writeRecord),
    authority: message.authority.map(writeRecord),
    additional: message.additional.map(writeRecord),
    edns: edns && {
      ...edns,
      options: edns.options.map((option) => ({ ...option, presentation: formatOption(option) })),
    },
  };
}

function writeQuestion(question: Question): codecV1.Question {
  return {
    name: question.name.toBytes(),
    nameText: question.name.toString(),
    type: question.type,
    typeText: typeName(question.type),
    class: question.class,
    classText: className(question.class),
  };
}

function writeRecord(record: ResourceRecord): codecV1.Record {
  const { type, ttl, rdata } = record;
  const fields = (describeRdata(type, rdata) ?? []).map(({ key, value, text }) =>
    writeField(key, value, text),
  );
  return { ...writeQuestion(record), ttl, rdata, rdataText: formatRdata(type, rdata), fields };
}

/** The kind of a field follows from the value that its record type's declaration reads. */
function writeField(name: string, value: unknown, presentation = ''): codecV1.Field {
  const field = { name, presentation };
  if (typeof value === 'number') return { ...field, number: value };
  if (typeof value === 'string') return { ...field, text: value };
  if (typeof value === 'boolean') return { ...field, flag: value };
  if (value instanceof Uint8Array) return { ...field, octets: value };
  if (value instanceof Name) return { ...field, domainName: value.toBytes() };
  if (Array.isArray(value)) return { ...field, list: { fields: value.map((item) => writeField('', item)) } };
  if (!value) return field;
  return {
    ...field,
    group: { fields: Object.entries(value).map(([key, member]) => writeField(key, member)) },
  };
}
