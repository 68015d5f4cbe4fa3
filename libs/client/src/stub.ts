/** A stub resolver (RFC 1034 §5.3.1): asks one recursive server, and trusts it. It validates nothing. */

import { type Endpoint, type Protocol, TransportError, exchangeTcp, exchangeUdp } from '@zonecut/transport';
import {
  EdnsFlag,
  Flag,
  type Message,
  type Name,
  type Question,
  RRClass,
  Rcode,
  SAFE_UDP_SIZE,
  asBuffer,
  attempt,
  createMessage,
  decodeMessage,
  encodeMessage,
} from '@zonecut/wire';
import { randomInt } from 'node:crypto';

/** As dig does. Together they outlast the slowest resolution. */
const ATTEMPT_TIMEOUT_MS = 5000;
const UDP_ATTEMPTS = 3;

export interface QueryOptions {
  /** Does not try UDP first. */
  readonly tcp?: boolean;
  /** Sets DO, which asks for signatures and proofs (RFC 3225). */
  readonly dnssec?: boolean;
  /** Sets CD, which asks for the data even if it is bogus (RFC 4035 §3.2.2). */
  readonly checkingDisabled?: boolean;
  /** For each of three attempts over UDP. The one attempt over TCP gets three times as long. */
  readonly timeoutMs?: number;
}

export interface Reply {
  readonly message: Message;
  readonly wire: Uint8Array;
  /** What carried this reply: TCP also after a truncated one over UDP. */
  readonly protocol: Protocol;
}

/**
 * Resolves with the server's reply, whatever its rcode. Rejects with a `TransportError` if none comes, or with
 * a `WireError` if it comes over TCP and is malformed.
 */
export async function query(
  server: Endpoint,
  name: Name,
  type: number,
  options: QueryOptions = {},
): Promise<Reply> {
  const { tcp = false, timeoutMs = ATTEMPT_TIMEOUT_MS } = options;
  const question = { name, type, class: RRClass.IN };
  const request = encodeQuery(question, options);
  const answersQuestion = (wire: Uint8Array): boolean | undefined =>
    attempt(() => isReplyTo(question, decodeMessage(wire)));

  if (!tcp) {
    // A truncated reply may be cut anywhere, so it is not decoded (RFC 2181 §9). A malformed one may be forged.
    const accept = (wire: Uint8Array): boolean => isTruncated(wire) || answersQuestion(wire) === true;
    const wire = await withRetries(() => exchangeUdp(server, request, { timeoutMs, accept }));
    if (!isTruncated(wire)) return { message: decodeMessage(wire), wire, protocol: 'udp' };
  }
  const accept = (wire: Uint8Array): boolean => answersQuestion(wire) !== false;
  const wire = await exchangeTcp(server, request, { timeoutMs: timeoutMs * UDP_ATTEMPTS, accept });
  return { message: decodeMessage(wire), wire, protocol: 'tcp' };
}

function encodeQuery(question: Question, { dnssec, checkingDisabled }: QueryOptions): Uint8Array {
  return encodeMessage(
    createMessage({
      id: randomInt(0x10000),
      // AD in a query asks for AD in the reply, without the signatures (RFC 6840 §5.7).
      flags: Flag.RD | Flag.AD | (checkingDisabled ? Flag.CD : 0),
      questions: [question],
      edns: { udpSize: SAFE_UDP_SIZE, version: 0, flags: dnssec ? EdnsFlag.DO : 0, options: [] },
    }),
  );
}

/** The question must match (RFC 5452 §9.1), though a server that turns a query down may leave it out. */
function isReplyTo(asked: Question, { questions, rcode }: Message): boolean {
  const [echoed, extra] = questions;
  if (!echoed) return rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN;
  return (
    !extra && echoed.name.equals(asked.name) && echoed.type === asked.type && echoed.class === asked.class
  );
}

function isTruncated(wire: Uint8Array): boolean {
  return (asBuffer(wire).readUInt16BE(2) & Flag.TC) !== 0;
}

async function withRetries(exchange: () => Promise<Uint8Array>): Promise<Uint8Array> {
  for (let tries = 1; ; tries++) {
    try {
      return await exchange();
    } catch (error) {
      const timedOut = error instanceof TransportError && error.reason === 'timeout';
      if (!timedOut || tries === UDP_ATTEMPTS) throw error;
    }
  }
}
