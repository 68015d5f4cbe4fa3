/** The members of RFC 8427 §2 that are read. None is required, and others are allowed (§1.1). */

import { TextError, decodeHex, printable, quote } from '@zonecut/wire';
import { z } from 'zod';

/** Starts each text of a sequence (§4, RFC 7464). */
const RECORD_SEPARATOR = '\x1e';

const integer = (min: number, max: number): z.ZodOptional<z.ZodInt> => {
  const error = `must be an integer from ${min} to ${max}`;
  return z.int({ error }).min(min, { error }).max(max, { error }).optional();
};
const u4 = integer(0, 0xf);
const u16 = integer(0, 0xffff);
const text = z.string({ error: 'must be a string' }).optional();

/** §1.1 says 0 or 1, and §2.1 says Boolean. */
const bit = z.literal([0, 1, false, true], { error: 'must be 0 or 1' }).optional();

const hex = z
  .string({ error: 'must be a string' })
  .transform((digits, context) => {
    const octets = decodeHex(digits);
    if (!octets) context.addIssue({ code: 'custom', message: 'must be pairs of hex digits' });
    return octets;
  })
  .optional();

/** An object in which an unknown member that is a known one in another letter case is a mistake. */
function members<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$loose> {
  const spellings = new Map(Object.keys(shape).map((key) => [key.toLowerCase(), key]));
  return z.looseObject(shape, { error: 'must be an object' }).superRefine((object, context) => {
    for (const key of Object.keys(object)) {
      const proper = spellings.get(key.trim().toLowerCase()) ?? key;
      if (proper !== key)
        context.addIssue({ code: 'custom', message: `has ${quote(key)}; write "${proper}"` });
    }
  });
}

const list = <Item extends z.ZodType>(item: Item): z.ZodOptional<z.ZodArray<Item>> =>
  z.array(item, { error: 'must be an array' }).optional();

const rdataObject = members({ RDATAHEX: hex, RDLENGTH: u16 });

const recordObject = members({
  NAME: text,
  NAMEHEX: hex,
  TYPE: u16,
  TYPEname: text,
  CLASS: u16,
  CLASSname: text,
  // Signed by §2.2, but most writers leave it unsigned.
  TTL: integer(-(2 ** 31), 2 ** 32 - 1),
  ...rdataObject.shape,
  rrSet: list(rdataObject),
  rrOctetsHEX: hex,
});

const messageObject = members({
  ID: u16,
  Opcode: u4,
  RCODE: u4,
  ...{ QR: bit, AA: bit, TC: bit, RD: bit, RA: bit, Z: bit, AD: bit, CD: bit },
  ...{ QNAME: text, QNAMEHEX: hex, QTYPE: u16, QTYPEname: text, QCLASS: u16, QCLASSname: text },
  questionRRs: list(recordObject),
  answerRRs: list(recordObject),
  authorityRRs: list(recordObject),
  additionalRRs: list(recordObject),
  messageOctetsHEX: hex,
  headerOctetsHEX: hex,
  questionOctetsHEX: hex,
  answerOctetsHEX: hex,
  authorityOctetsHEX: hex,
  additionalOctetsHEX: hex,
});

export type RdataObject = z.infer<typeof rdataObject>;
export type RecordObject = z.infer<typeof recordObject>;
export type MessageObject = z.infer<typeof messageObject>;

/** Of a query and its response (§3), gives the response. */
export function parseMessageObject(json: string): MessageObject {
  const value = parseJson(json);
  const pair = value as { queryMessage?: unknown; responseMessage?: unknown } | undefined;
  const { data, error } = messageObject.safeParse(pair?.responseMessage ?? pair?.queryMessage ?? value);
  if (error) {
    const [{ path, message }] = error.issues as [z.core.$ZodIssue];
    throw new TextError(`${z.core.toDotPath(path) || 'the message'} ${message}`);
  }
  if ('Status' in data && 'Question' in data)
    throw new TextError('this is application/dns-json, not RFC 8427');
  if (!Object.keys(messageObject.shape).some((key) => key in data))
    throw new TextError('the object has no member of an RFC 8427 message, such as ID or QNAME');
  return data;
}

/** Drops nulls, which are how many serialisers leave a member out. */
function parseJson(json: string): unknown {
  try {
    return JSON.parse(
      json.replace(RECORD_SEPARATOR, '').trimStart(),
      (_key, value: unknown) => value ?? undefined,
    );
  } catch (error) {
    throw new TextError(`not one JSON value: ${printable((error as Error).message)}`);
  }
}
