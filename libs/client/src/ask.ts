/** One question on one channel. */

import { type Channel, UpstreamError } from '@zonecut/upstream';
import {
  type EdnsOption,
  EdnsFlag,
  Flag,
  type Message,
  type Name,
  RRClass,
  SAFE_UDP_SIZE,
  createMessage,
} from '@zonecut/wire';

const UDP_ATTEMPTS = 3;

export interface Answer {
  readonly message: Message;
  readonly wire: Uint8Array;
  /** What carried this reply, and what its certificate proved. TCP also after a truncated reply over UDP. */
  readonly hop: Pick<Channel, 'route' | 'pkix' | 'dane'>;
}

export type Ask = (query: Message) => Promise<Answer>;

export interface QueryFields {
  readonly flags?: number;
  readonly dnssec?: boolean;
  readonly options?: readonly EdnsOption[];
}

/** AD in a query asks for AD in the reply, without the signatures (RFC 6840 §5.7). */
export const USUAL_FLAGS = Flag.RD | Flag.AD;

export function createQuery(
  name: Name,
  type: number,
  { flags = USUAL_FLAGS, dnssec, options = [] }: QueryFields = {},
): Message {
  return createMessage({
    flags,
    questions: [{ name, type, class: RRClass.IN }],
    edns: { udpSize: SAFE_UDP_SIZE, version: 0, flags: dnssec ? EdnsFlag.DO : 0, options },
  });
}

/** UDP gets three attempts of `timeoutMs`, and any other protocol one that is as long as all three. */
export async function askOn(
  channel: Channel,
  query: Message,
  timeoutMs: number,
  overTcp: () => Promise<Channel>,
): Promise<Answer> {
  if (channel.route.protocol !== 'udp') return exchange(channel, query, timeoutMs * UDP_ATTEMPTS);
  const answer = await withRetries(() => exchange(channel, query, timeoutMs));
  return answer.message.flags & Flag.TC ? exchange(await overTcp(), query, timeoutMs * UDP_ATTEMPTS) : answer;
}

async function exchange(channel: Channel, query: Message, timeoutMs: number): Promise<Answer> {
  const { route, pkix, dane } = channel;
  let wire: Uint8Array = new Uint8Array();
  const message = await channel.exchange(query, { timeoutMs, onWire: (received) => (wire = received) });
  return { message, wire, hop: { route, pkix, dane } };
}

async function withRetries(attempt: () => Promise<Answer>): Promise<Answer> {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      const timedOut = error instanceof UpstreamError && error.reason === 'timeout';
      if (!timedOut || tries === UDP_ATTEMPTS) throw error;
    }
  }
}
