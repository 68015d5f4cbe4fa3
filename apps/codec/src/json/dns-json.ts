/** Writes application/dns-json. No RFC defines it; these are the members that public resolvers agree on. */

import {
  Flag,
  type Message,
  type ResourceRecord,
  edeName,
  extendedErrors,
  formatRdata,
  printable,
} from '@zonecut/wire';

export function writeDnsJson(message: Message): string {
  const has = (flag: number): boolean => (message.flags & flag) !== 0;
  const comments = extendedErrors(message.edns).map(
    ({ code, text }) => `EDE(${code}): ${edeName(code)}${text && ` (${printable(text)})`}`,
  );
  return JSON.stringify({
    Status: message.rcode,
    TC: has(Flag.TC),
    RD: has(Flag.RD),
    RA: has(Flag.RA),
    AD: has(Flag.AD),
    CD: has(Flag.CD),
    Question: message.questions.map(({ name, type }) => ({ name, type })),
    Answer: unlessEmpty(message.answer.map(writeRecord)),
    Authority: unlessEmpty(message.authority.map(writeRecord)),
    Additional: unlessEmpty(message.additional.map(writeRecord)),
    Comment: unlessEmpty(comments),
  });
}

function writeRecord({ name, type, ttl, rdata }: ResourceRecord): object {
  return { name, type, TTL: ttl, data: formatRdata(type, rdata) };
}

function unlessEmpty<T>(items: T[]): T[] | undefined {
  return items.length > 0 ? items : undefined;
}
