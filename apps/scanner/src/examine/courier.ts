/** Queries to children's servers: the only place that sends one. */

import { SpanKind, type Attributes } from '@opentelemetry/api';
import type { Config } from '@zonecut/config';
import { inSpan, isTracingOn } from '@zonecut/telemetry';
import { exchangeTcp, exchangeUdp, loadNativeExchange, TransportError } from '@zonecut/transport';
import { objectionTo, readDatagram } from '@zonecut/upstream';
import {
  createMessage,
  EdnsFlag,
  encodeMessage,
  Flag,
  RRClass,
  SAFE_UDP_SIZE,
  typeName,
} from '@zonecut/wire';
import type { Message, Name } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import { randomInt } from 'node:crypto';
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Fault, type Budget } from './limits.ts';
import { Pacer } from './pacer.ts';

/** Gets past two lost packets. */
const UDP_ATTEMPTS = 3;

/** In time-outs. A server that answers each query at the last moment cannot hold a worker for longer. */
const MAX_WAITS = 15;

/** Only the order of asking depends on this memory, so it can be short and small. */
const RECENT_SILENCE = { max: 10_000, ttl: 600_000 };

const EDNS = { udpSize: SAFE_UDP_SIZE, version: 0, flags: EdnsFlag.DO, options: [] };

type Exchange = typeof exchangeUdp;

/** One scan's dealings with one address. */
export interface Line {
  readonly address: string;
  readonly budget: Budget;
  readonly tcpOnly: boolean;
  /** Why the address must not be asked, if it must not. */
  readonly objection: string | undefined;
  waitedMs: number;
}

export class Courier {
  queries = 0;
  private readonly pacer: Pacer;
  private readonly native: Promise<Exchange | undefined> | undefined;
  private readonly silent = new LRUCache<string, true>(RECENT_SILENCE);

  constructor(
    private readonly config: Config,
    private readonly signal: AbortSignal,
  ) {
    this.pacer = new Pacer(config.scanner.queryRate);
    this.native = config.nativeUdp ? loadNativeExchange() : undefined;
  }

  lineTo(address: string, budget: Budget, { tcpOnly }: Pick<Line, 'tcpOnly'>): Line {
    return { address, budget, tcpOnly, objection: objectionTo(address, this.config.iterator), waitedMs: 0 };
  }

  /** Lower for an address that should answer sooner. */
  delayOf(address: string): number {
    return this.silent.has(address) ? Infinity : this.pacer.backlog(address, performance.now());
  }

  /** Throws a `Fault` if no reply comes, and anything else only if the failure is ours. */
  async ask(line: Line, name: Name, type: number): Promise<Message> {
    if (line.objection !== undefined) throw new Fault('silent', `not asked, as it ${line.objection}`);
    const questions = [{ name, type, class: RRClass.IN }];
    const query = createMessage({ id: randomInt(0x10000), questions, edns: EDNS });
    try {
      const datagram = line.tcpOnly ? undefined : await this.overUdp(line, query);
      const reply = datagram && !isCut(datagram) ? datagram : await this.send(line, query, exchangeTcp);
      if (isCut(reply)) throw new Fault('silent', 'its reply is truncated even over TCP');
      this.silent.delete(line.address);
      return reply;
    } catch (error) {
      if (!(error instanceof TransportError) || ['local', 'cancelled'].includes(error.reason)) throw error;
      this.silent.set(line.address, true);
      throw new Fault('silent', explain(error, line.address));
    }
  }

  private async overUdp(line: Line, query: Message): Promise<Message> {
    const exchange = (await this.native) ?? exchangeUdp;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.send(line, query, exchange);
      } catch (error) {
        const isLost = error instanceof TransportError && error.reason === 'timeout';
        if (!isLost || attempt === UDP_ATTEMPTS) throw error;
      }
    }
  }

  private async send(line: Line, query: Message, exchange: Exchange): Promise<Message> {
    const { signal, config } = this;
    const timeoutMs = config.scanner.queryTimeout * 1000;
    if (line.waitedMs > MAX_WAITS * timeoutMs) throw new Fault('silent', 'it answers too slowly');
    line.budget.countQuery();
    const turn = this.pacer.reserve(line.address, performance.now());
    if (turn > 0) await sleep(turn, undefined, { signal });

    const replies: Message[] = [];
    const accept = (wire: Uint8Array): boolean => {
      const reply = readDatagram(query, wire);
      if (reply) replies.push(reply);
      return reply !== undefined;
    };
    const server = { address: line.address, port: config.iterator.serverPort };
    const sentAt = performance.now();
    this.queries++;
    try {
      const attributes = isTracingOn() ? describe(line, query, exchange) : undefined;
      const wire = await inSpan('exchange', { kind: SpanKind.CLIENT, attributes }, () =>
        exchange(server, encodeMessage(query), { timeoutMs, signal, accept }),
      );
      line.budget.countReply(wire.length);
    } finally {
      line.waitedMs += performance.now() - sentAt;
    }
    const [reply] = replies;
    if (!reply) throw new Error('an exchange ended without the reply that it accepted');
    return reply;
  }
}

/** A missing route is not taken for a family that is off: it may be an outage, and must not thin out the check. */
function explain({ reason, message }: TransportError, address: string): string {
  if (reason !== 'unreachable' || !isIPv6(address)) return message;
  return `${message}; a scanner without IPv6 needs iterator.ipv6: false`;
}

function describe({ address }: Line, { questions: [question] }: Message, exchange: Exchange): Attributes {
  return {
    'server.address': address,
    'network.transport': exchange === exchangeTcp ? 'tcp' : 'udp',
    'dns.question.name': question?.name.toString(),
    'zonecut.type': question && typeName(question.type),
  };
}

function isCut({ flags }: Message): boolean {
  return (flags & Flag.TC) !== 0;
}
