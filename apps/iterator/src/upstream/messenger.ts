/** One query to one server, and the checks that its reply is genuine (RFC 5452 §9.1). */

import { TransportError, type TransportFailure } from '@zonecut/transport';
import {
  createMessage,
  decodeMessage,
  EdnsFlag,
  encodeMessage,
  findOption,
  Flag,
  HEADER_OCTETS,
  Opcode,
  OptionCode,
  Rcode,
  RRClass,
  SAFE_UDP_SIZE,
  WireError,
  WireReader,
  type Message,
} from '@zonecut/wire';
import type { Environment } from '../environment.ts';
import { questionKey, type Question } from '../finding.ts';
import type { Attempt } from './attempt.ts';
import { hasServerCookie, isGenuine, newClientCookie } from './cookies.ts';
import type { ServerHealth } from './health.ts';

/** Other servers are asked long before this; it only bounds how late a reply may still be used. */
const TIMEOUT_MS = { udp: 2000, tcp: 4000 };

const FAILURE_TEXT: Record<TransportFailure, string> = {
  timeout: 'timed out',
  refused: 'is not listening',
  unreachable: 'cannot be reached: no route',
  closed: 'closed the connection',
  cancelled: 'was not waited for',
  local: 'could not be asked (out of sockets)',
};

export type Exchange =
  | {
      readonly kind: 'reply';
      readonly message: Message;
      readonly lacksCookie: boolean;
      readonly receivedAt: number;
    }
  | { readonly kind: 'no-reply'; readonly reason: TransportFailure | 'malformed'; readonly text: string };

export class Messenger {
  readonly sent = { udp: 0, tcp: 0 };
  private readonly inFlight = new Map<string, Promise<Exchange>>();

  constructor(
    private readonly environment: Environment,
    private readonly health: ServerHealth,
  ) {}

  /**
   * Resolutions that need the same exchange share it, which also denies a forger the birthday attack
   * (RFC 5452 §5). A retry is of another round, and so is really sent.
   */
  ask(attempt: Attempt, question: Question): Promise<Exchange> {
    const { address, transport, dialect, recursive, round } = attempt;
    const key = [questionKey(question), address, transport, dialect, recursive, round].join(' ');
    let exchange = this.inFlight.get(key);
    if (!exchange) {
      exchange = this.exchange(attempt, question).finally(() => this.inFlight.delete(key));
      this.inFlight.set(key, exchange);
    }
    return exchange;
  }

  private async exchange(attempt: Attempt, question: Question): Promise<Exchange> {
    const { network, clock, random } = this.environment;
    const { address, transport } = attempt;
    const server = this.health.of(address);
    const cookie = attempt.dialect === 'cookie' ? (server.cookie ??= newClientCookie(random)) : undefined;
    const query = encodeMessage(buildQuery(random(0x10000), question, attempt, cookie));

    const received: { reply?: Message | WireError } = {};
    const accept = (bytes: Uint8Array): boolean => {
      received.reply = readReply(bytes);
      return received.reply instanceof WireError || answers(received.reply, question, cookie);
    };
    const sentAt = clock.now();
    this.sent[transport]++;
    try {
      await network.exchange(address, transport, query, { timeoutMs: TIMEOUT_MS[transport], accept });
    } catch (error) {
      if (!(error instanceof TransportError)) throw error;
      const text = FAILURE_TEXT[error.reason];
      if (transport === 'udp' && error.reason !== 'local') this.health.failed(address, sentAt);
      return { kind: 'no-reply', reason: error.reason, text: transport === 'tcp' ? `${text} on TCP` : text };
    }

    const receivedAt = clock.now();
    this.health.replied(address, transport === 'udp' ? Math.max(0, receivedAt - sentAt) : undefined);
    const message = received.reply;
    if (!message || message instanceof WireError) {
      return {
        kind: 'no-reply',
        reason: 'malformed',
        text: `sent a malformed reply (${message?.message ?? ''})`,
      };
    }
    const echo = findOption(message.edns, OptionCode.COOKIE);
    const lacksCookie = cookie !== undefined && hasServerCookie(cookie) && !echo;
    if (cookie && echo) server.cookie = new Uint8Array(echo);
    // Over TCP the reply is no forgery: the server has really stopped giving cookies.
    else if (lacksCookie && transport === 'tcp') server.cookie = undefined;
    return { kind: 'reply', message, lacksCookie, receivedAt };
  }
}

function buildQuery(id: number, { name, type }: Question, attempt: Attempt, cookie?: Uint8Array): Message {
  const options = cookie ? [{ code: OptionCode.COOKIE, data: cookie }] : [];
  const edns = { udpSize: SAFE_UDP_SIZE, version: 0, flags: EdnsFlag.DO, options };
  return createMessage({
    id,
    flags: attempt.recursive ? Flag.RD | Flag.CD : 0,
    questions: [{ name: name.canonical(), type, class: RRClass.IN }],
    edns: attempt.dialect === 'plain' ? undefined : edns,
  });
}

/** A truncated reply may be cut anywhere, and a complaint may be garbled, but their headers still count. */
function readReply(bytes: Uint8Array): Message | WireError {
  try {
    return decodeMessage(bytes, { allowTrailingBytes: true });
  } catch (error) {
    if (!(error instanceof WireError)) throw error;
    if (bytes.length < HEADER_OCTETS) return error;
    const word = WireReader.ofRdata(bytes).u32();
    if (word & Flag.TC) return createMessage({ flags: Flag.QR | Flag.TC });
    return (word & 0xf) === Rcode.FORMERR ? createMessage({ flags: Flag.QR, rcode: Rcode.FORMERR }) : error;
  }
}

function answers(reply: Message, question: Question, cookie: Uint8Array | undefined): boolean {
  const echo = findOption(reply.edns, OptionCode.COOKIE);
  if (reply.opcode !== Opcode.QUERY || (cookie && echo && !isGenuine(cookie, echo))) return false;
  const [echoed, another] = reply.questions;
  // Servers leave the question out of errors and truncated replies, from which no data is taken.
  if (!echoed)
    return (
      (reply.flags & Flag.TC) !== 0 ||
      (reply.rcode !== Rcode.NOERROR && reply.rcode !== Rcode.NXDOMAIN && reply.rcode !== Rcode.YXDOMAIN)
    );
  return (
    !another &&
    echoed.name.equals(question.name) &&
    echoed.type === question.type &&
    echoed.class === RRClass.IN
  );
}
