/** Which queries are resolved, and what the others are told (RFC 8906 §7). */

import { Ede, Flag, Opcode, type Question, RRClass, RRType, Rcode, isMetaType } from '@zonecut/wire';
import { type Answer, emptyAnswer } from './answer.ts';
import { type Lookup, type Query, toLookup } from './query.ts';

/** Never allocated for ordinary use (RFC 6895 §3.1). */
const RESERVED_TYPE = 0;

export type Verdict =
  | { kind: 'resolve'; lookup: Lookup }
  | { kind: 'local'; answer: Answer }
  | { kind: 'cookie-request'; cookie: Uint8Array }
  | { kind: 'reject'; answer: Answer };

export function screen(query: Query, findLocal: (question: Question) => Answer | undefined): Verdict {
  const { question, edns } = query;
  // Another opcode or EDNS version may have another format, so these come before any complaint about it.
  if (query.opcode !== Opcode.QUERY)
    return reject(Rcode.NOTIMP, Ede.NOT_SUPPORTED, 'only QUERY is supported');
  if (edns && edns.version !== 0) return { kind: 'reject', answer: emptyAnswer(Rcode.BADVERS) };
  if (query.defect !== undefined) return malformed(query.defect);
  // RFC 7873 §5.4.
  if (!question)
    return edns?.cookie
      ? { kind: 'cookie-request', cookie: edns.cookie }
      : malformed('query has no question');

  const objection = screenQuestion(question);
  if (objection) return objection;
  if (query.hasRecords) return malformed('query holds records other than OPT');
  // These need no RD, and a query for RESINFO must not have it (RFC 9606 §3).
  const local = findLocal(question);
  if (local) return { kind: 'local', answer: local };
  // Answering from the cache alone would tell any client what others have asked (RFC 8914 §4.21).
  if (!(query.flags & Flag.RD)) return reject(Rcode.REFUSED, Ede.NOT_AUTHORITATIVE, 'RD is not set');
  return { kind: 'resolve', lookup: toLookup(question, query) };
}

function screenQuestion(question: Question): Verdict | undefined {
  if (question.class !== RRClass.IN)
    return reject(Rcode.REFUSED, Ede.NOT_SUPPORTED, 'only class IN is served');
  switch (question.type) {
    case RRType.ANY:
      return undefined;
    case RRType.AXFR:
    case RRType.IXFR:
      return reject(Rcode.REFUSED, Ede.NOT_SUPPORTED, 'a resolver has no zones to transfer');
    // RFC 9824 §3.5 says so of NXNAME. OPT and TSIG only ever describe their own message.
    case RESERVED_TYPE:
    case RRType.NXNAME:
    case RRType.OPT:
    case RRType.TSIG:
      return reject(Rcode.FORMERR, Ede.INVALID_QUERY_TYPE, 'this type cannot be asked for');
    default:
      return isMetaType(question.type)
        ? reject(Rcode.NOTIMP, Ede.NOT_SUPPORTED, 'this meta-type is not supported')
        : undefined;
  }
}

function malformed(defect: string): Verdict {
  return reject(Rcode.FORMERR, Ede.OTHER, defect);
}

function reject(rcode: number, code: number, text: string): Verdict {
  return { kind: 'reject', answer: emptyAnswer(rcode, { code, text }) };
}
