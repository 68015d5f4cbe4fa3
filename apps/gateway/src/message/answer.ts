/** What we have to say to a question, before it is fitted to one client's query. */

import { dnsV1, type iteratorV1 } from '@zonecut/contracts';
import {
  type EdnsOption,
  type ExtendedError,
  Flag,
  type Message,
  Name,
  type Question,
  RRClass,
  RRType,
  type ResourceRecord,
  createMessage,
} from '@zonecut/wire';
import type { Lookup } from './query.ts';

/** The first error says most, and three fit in a datagram of the default size with little else. */
const MAX_ERRORS = 3;

/** Room to name a zone, a server and a cause, and still fit in 512 octets beside a usual question. */
const MAX_ERROR_TEXT_OCTETS = 400;

/** RFC 2181 §8. */
const MAX_TTL = 0x7fffffff;

/** The root as owner, and the fixed fields. */
const MIN_RECORD_OCTETS = 11;

const PROOF_TYPES: readonly number[] = [RRType.RRSIG, RRType.NSEC, RRType.NSEC3, RRType.DS];

export interface TimedRecord {
  readonly name: Name;
  readonly type: number;
  readonly rdata: Uint8Array;
  readonly expiresAt: number;
}

/** What the local policy notes on an answer. */
export interface PolicyMarks {
  /** A list or a local record had a hand in it, so it does not outlast a reload. */
  readonly isRuled?: boolean;
  /** What a query over UDP gets in its place. Such an answer is never hot. */
  readonly overUdp?: 'silence' | 'truncation';
}

export type Response = iteratorV1.ResolveResponse & PolicyMarks;

export interface Answer extends PolicyMarks {
  readonly rcode: number;
  /** Any of AA, TC, RA and AD. */
  readonly flags: number;
  readonly answer: readonly TimedRecord[];
  readonly authority: readonly TimedRecord[];
  readonly errors: readonly ExtendedError[];
  /** Only local answers have any. They are left out where they do not fit. */
  readonly additional?: readonly TimedRecord[];
  /** The iterator's PROXY CONTROL data, for a lookup with a policy. */
  readonly reports?: readonly Uint8Array[];
  /** How many bits of the client's subnet it depends on. */
  readonly scopePrefix?: number;
  /** As much a part of the answer as its records: if they do not fit, the reply is truncated. */
  readonly options?: readonly EdnsOption[];
}

export function emptyAnswer(rcode: number, ...errors: ExtendedError[]): Answer {
  return { rcode, flags: Flag.RA, answer: [], authority: [], errors };
}

/** Without DO, DNSSEC records are left out unless they are what was asked for (RFC 4035 §3.2.1). */
export function fromResponse(response: Response, { type, dnssecOk }: Lookup): Answer {
  const secure = response.security === dnsV1.Security.SECURE;
  const authority = dnssecOk ? response.authority : response.authority.filter(isNoProof);
  return {
    rcode: response.rcode,
    flags: Flag.RA | (secure ? Flag.AD : 0) | (response.authoritative ? Flag.AA : 0),
    answer: recordsOf(response.answer, dnssecOk || type === RRType.RRSIG),
    authority: recordsOf(authority, dnssecOk),
    errors: response.errors.slice(0, MAX_ERRORS).map(({ code, text }) => ({ code, text: shorten(text) })),
    reports: response.proxyControl,
    scopePrefix: response.scopePrefix,
    isRuled: response.isRuled,
    overUdp: response.overUdp,
  };
}

/** Rounds up: a TTL of 3600 that was fetched a moment ago still reads 3600. */
export function ttlAt(expiresAt: number, now: number): number {
  return expiresAt > now ? Math.min(Math.ceil((expiresAt - now) / 1000), MAX_TTL) : 0;
}

/** The question and the owners are in lower case, so that they compress alike for every client. */
export function toMessage(question: Question | undefined, answer: Answer, now: number): Message {
  const toRecord = ({ name, type, rdata, expiresAt }: TimedRecord): ResourceRecord => ({
    name: name.canonical(),
    type,
    class: RRClass.IN,
    ttl: ttlAt(expiresAt, now),
    rdata,
  });
  return createMessage({
    rcode: answer.rcode,
    flags: answer.flags,
    questions: question
      ? [{ name: question.name.canonical(), type: question.type, class: question.class }]
      : [],
    answer: answer.answer.map(toRecord),
    authority: answer.authority.map(toRecord),
    additional: answer.additional?.map(toRecord) ?? [],
  });
}

/** No message that holds the records is shorter. Only the types up to MX have RDATA that compresses (RFC 3597 §4). */
export function leastOctets({ answer, authority }: Answer): number {
  const add = (octets: number, { type, rdata }: TimedRecord): number =>
    octets + MIN_RECORD_OCTETS + (type > RRType.MX ? rdata.length : 0);
  return answer.reduce(add, 0) + authority.reduce(add, 0);
}

function isNoProof({ type }: dnsV1.RRset): boolean {
  return !PROOF_TYPES.includes(type);
}

function recordsOf(rrsets: readonly dnsV1.RRset[], withSignatures: boolean): TimedRecord[] {
  const records: TimedRecord[] = [];
  for (const { name: wire, type, rdatas, signatures, expiresAt } of rrsets) {
    const name = Name.fromWire(wire);
    for (const rdata of rdatas) records.push({ name, type, rdata, expiresAt });
    if (!withSignatures) continue;
    for (const rdata of signatures) records.push({ name, type: RRType.RRSIG, rdata, expiresAt });
  }
  return records;
}

/** Cuts between characters, so that the text stays UTF-8 (RFC 8914 §2). */
function shorten(text: string): string {
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(MAX_ERROR_TEXT_OCTETS)).read);
}
