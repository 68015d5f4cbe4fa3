/** Which queries are looked up, and what the others are told (RFC 8906 §7). */

import { Ede, EdnsFlag, type Message, Opcode, RRClass, RRType, Rcode, isMetaType } from '@zonecut/wire';
import { type Answer, type Asked, rejection } from '../answer/answer.ts';

const unsupported = (rcode: number, text: string): Answer =>
  rejection(rcode, { code: Ede.NOT_SUPPORTED, text });

export function screen({ opcode, edns, questions }: Message): Asked | Answer {
  // Another opcode or EDNS version may have another format, so these come before any complaint about it.
  if (opcode !== Opcode.QUERY) return unsupported(Rcode.NOTIMP, 'only QUERY is supported');
  if (edns && edns.version !== 0) return rejection(Rcode.BADVERS);
  const [question, another] = questions;
  if (!question || another) return rejection(Rcode.FORMERR);

  const { name, type } = question;
  if (question.class !== RRClass.IN) return unsupported(Rcode.REFUSED, 'only class IN is served');
  if (type === RRType.AXFR || type === RRType.IXFR)
    return unsupported(Rcode.REFUSED, 'zones are not transferred');
  if (type === RRType.NXNAME || type === RRType.OPT || type === RRType.TSIG)
    return rejection(Rcode.FORMERR, { code: Ede.INVALID_QUERY_TYPE, text: '' });
  if (isMetaType(type) && type !== RRType.ANY)
    return unsupported(Rcode.NOTIMP, 'this meta-type is not supported');

  const flags = edns?.flags ?? 0;
  return { name, type, dnssec: (flags & EdnsFlag.DO) !== 0, deleg: (flags & EdnsFlag.DE) !== 0 };
}
