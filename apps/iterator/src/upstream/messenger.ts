/** One query to one authoritative server. */

import { InFlight } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import type { cacheV1 } from '@zonecut/contracts';
import { TransportError, type TransportFailure } from '@zonecut/transport';
import { UpstreamError, type Bootstrap, type Protocol, type Route, type Upstreams } from '@zonecut/upstream';
import {
  createMessage,
  EdnsFlag,
  encodeClientSubnet,
  encodeMessage,
  findOption,
  Flag,
  OptionCode,
  RRClass,
  SAFE_UDP_SIZE,
  WireError,
  type EdnsOption,
  type Message,
} from '@zonecut/wire';
import type { Environment, Transport } from '../environment.ts';
import { questionKey, type Question } from '../finding.ts';
import { serverKey, type Attempt } from './attempt.ts';
import { echoesSubnet } from './client-subnet.ts';
import { hasServerCookie, newClientCookie } from './cookies.ts';
import { answers, readReply } from './genuine-reply.ts';
import type { ServerHealth } from './health.ts';
import { originOf } from './origin.ts';

/** PKIX needs no look-ups. */
const NO_BOOTSTRAP: Bootstrap = (name) => Promise.resolve({ name, rdatas: [], secure: false, expiresAt: 0 });

/** Other servers are asked long before this; it only bounds how late a reply may still be used. */
const TIMEOUT_MS = { udp: 2000, stream: 4000 };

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
      readonly origin: cacheV1.Origin;
    }
  | {
      readonly kind: 'no-reply';
      readonly reason: TransportFailure | 'malformed' | 'unauthenticated';
      readonly text: string;
    };

export class Messenger {
  readonly sent: Partial<Record<Protocol, number>> = { udp: 0, tcp: 0 };
  private readonly inFlight = new InFlight<{ readonly outcome: Promise<Exchange> }>();

  constructor(
    private readonly environment: Environment,
    private readonly health: ServerHealth,
    private readonly upstreams: Upstreams,
    private readonly config: Config['iterator'],
  ) {}

  /**
   * Resolutions that need the same exchange share it, which also denies a forger the birthday attack
   * (RFC 5452 §5). A retry is of another round, and so is really sent.
   */
  ask(attempt: Attempt, question: Question): Promise<Exchange> {
    const { transport, dialect, recursive, round, subnet } = attempt;
    const network = subnet ? `${subnet.address.join()}/${subnet.prefix}` : '';
    const key = `${questionKey(question)} ${serverKey(attempt)} ${transport}${round}${dialect}${recursive ? '+' : ''}${network}`;
    return (this.inFlight.get(key) ?? this.inFlight.add(key, { outcome: this.exchange(attempt, question) }))
      .outcome;
  }

  private exchange(attempt: Attempt, question: Question): Promise<Exchange> {
    const { transport, address, port = this.config.serverPort } = attempt;
    this.sent[transport] = (this.sent[transport] ?? 0) + 1;
    return transport === 'udp' || transport === 'tcp'
      ? this.inTheClear({ protocol: transport, address, port }, attempt, question)
      : this.encrypted(
          { protocol: transport, address, port, name: attempt.host, dohPath: attempt.dohPath },
          attempt,
          question,
        );
  }

  /** The certificate must be for the name that the parent, or a validated alias, has given. */
  private async encrypted(route: Route, attempt: Attempt, question: Question): Promise<Exchange> {
    const { clock } = this.environment;
    const sentAt = clock.now();
    try {
      const channel = await this.upstreams.open(route, { required: ['pkix'] }, NO_BOOTSTRAP);
      const message = await channel.exchange(this.buildQuery(question, attempt), {
        timeoutMs: TIMEOUT_MS.stream,
      });
      if (attempt.subnet && !echoesSubnet(message, attempt.subnet))
        throw new UpstreamError('bad-reply', 'answered for another network');
      this.health.replied(route.address, undefined);
      return {
        kind: 'reply',
        message,
        lacksCookie: false,
        receivedAt: clock.now(),
        origin: originOf(channel),
      };
    } catch (error) {
      if (!(error instanceof UpstreamError)) throw error;
      if (!attempt.isOptional && error.reason === 'timeout') this.health.failed(route.address, sentAt);
      const reason = error.reason === 'bad-reply' ? 'closed' : error.reason;
      return { kind: 'no-reply', reason, text: `${error.message} (${route.protocol.toUpperCase()})` };
    }
  }

  private async inTheClear(
    route: Route & { protocol: Transport },
    attempt: Attempt,
    question: Question,
  ): Promise<Exchange> {
    const { network, clock, random } = this.environment;
    const { address, port, protocol: transport } = route;
    const server = this.health.of(address);
    const cookie = attempt.dialect === 'cookie' ? (server.cookie ??= newClientCookie(random)) : undefined;
    const query = encodeMessage(this.buildQuery(question, attempt, cookie, random(0x10000)));

    const received: { reply?: Message | WireError } = {};
    const accept = (bytes: Uint8Array): boolean => {
      received.reply = readReply(bytes);
      return received.reply instanceof WireError || answers(received.reply, question, cookie, attempt.subnet);
    };
    const sentAt = clock.now();
    try {
      await network.exchange({ address, port }, transport, query, {
        timeoutMs: transport === 'udp' ? TIMEOUT_MS.udp : TIMEOUT_MS.stream,
        accept,
      });
    } catch (error) {
      if (!(error instanceof TransportError)) throw error;
      const text = FAILURE_TEXT[error.reason];
      if (transport === 'udp' && error.reason !== 'local' && !attempt.isOptional)
        this.health.failed(address, sentAt);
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
    return { kind: 'reply', message, lacksCookie, receivedAt, origin: originOf({ route }) };
  }

  private buildQuery(
    { name, type }: Question,
    { dialect, recursive, subnet }: Attempt,
    cookie?: Uint8Array,
    id = 0,
  ): Message {
    const options: EdnsOption[] = cookie ? [{ code: OptionCode.COOKIE, data: cookie }] : [];
    if (subnet)
      options.push({ code: OptionCode.CLIENT_SUBNET, data: encodeClientSubnet({ ...subnet, scope: 0 }) });
    const edns = { udpSize: SAFE_UDP_SIZE, version: 0, flags: ednsFlagsFor(this.config), options };
    return createMessage({
      id,
      flags: recursive ? Flag.RD | Flag.CD : 0,
      questions: [{ name: name.canonical(), type, class: RRClass.IN }],
      edns: dialect === 'plain' ? undefined : edns,
    });
  }
}

export function ednsFlagsFor({ deleg }: Config['iterator']): number {
  return EdnsFlag.DO | (deleg ? EdnsFlag.DE : 0);
}
