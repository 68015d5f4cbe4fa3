/** One query to one forwarder, over a connection that has first met the demands. */

import type { cacheV1 } from '@zonecut/contracts';
import {
  formatRoute,
  UpstreamError,
  type Bootstrap,
  type Channel,
  type Protocol,
  type Upstreams,
} from '@zonecut/upstream';
import { createMessage, Flag, RRClass, SAFE_UDP_SIZE, type Message } from '@zonecut/wire';
import { Backoff } from '../backoff.ts';
import type { Clock } from '../environment.ts';
import { questionKey, type Question } from '../finding.ts';
import { originOf } from '../upstream/origin.ts';
import type { Way } from './ways.ts';

/** A resolver may need seconds for a cold name. Others are asked long before this. */
const TIMEOUT_MS = 5000;

export interface Undelivered {
  readonly kind: 'no-reply';
  readonly isOurFault: boolean;
  readonly text: string;
}

export type Delivery =
  | {
      readonly kind: 'reply';
      readonly message: Message;
      readonly origin: cacheV1.Origin;
      readonly receivedAt: number;
    }
  | Undelivered;

export interface Errand extends Way {
  /** 1, or 2 for a repeat over UDP. */
  readonly round: number;
}

export class Courier {
  readonly sent: Partial<Record<Protocol, number>> = {};
  private readonly inFlight = new Map<string, Promise<Delivery>>();
  /** Ways that could not be opened. They are not tried. */
  private readonly closed: Backoff<string>;
  /** Ways that have failed or kept us waiting. They are tried last. */
  private readonly troubled: Backoff<undefined>;

  constructor(
    private readonly upstreams: Upstreams,
    private readonly clock: Clock,
    /** With CD, a forwarder that validates leaves the verdict to us (RFC 6840 §5.9). */
    private readonly setsCheckingDisabled: boolean,
    private readonly ednsFlags: number,
  ) {
    this.closed = new Backoff(clock);
    this.troubled = new Backoff(clock);
  }

  isTroubled(way: Way): boolean {
    return this.troubled.active(keyOf(way)) !== undefined;
  }

  noteTrouble(way: Way): void {
    this.troubled.failed(keyOf(way), undefined);
  }

  async connect(way: Way, bootstrap: Bootstrap): Promise<Channel | Undelivered> {
    const key = keyOf(way);
    const hold = this.closed.active(key);
    if (hold) return { kind: 'no-reply', isOurFault: false, text: `${hold.reason} (moments ago)` };
    try {
      return await this.upstreams.open(way.route, way.demands, bootstrap);
    } catch (error) {
      const result = undelivered(error);
      if (!result.isOurFault) this.closed.failed(key, result.text);
      return result;
    }
  }

  /** Resolutions that need the same exchange share it. */
  ask(errand: Errand, question: Question, bootstrap: Bootstrap): Promise<Delivery> {
    const key = `${questionKey(question)} ${keyOf(errand)} ${errand.round}`;
    let delivery = this.inFlight.get(key);
    if (!delivery) {
      delivery = this.deliver(errand, question, bootstrap).finally(() => this.inFlight.delete(key));
      this.inFlight.set(key, delivery);
    }
    return delivery;
  }

  private async deliver(way: Way, { name, type }: Question, bootstrap: Bootstrap): Promise<Delivery> {
    const channel = await this.connect(way, bootstrap);
    if ('kind' in channel) return channel;
    const query = createMessage({
      flags: Flag.RD | (this.setsCheckingDisabled ? Flag.CD : 0),
      questions: [{ name: name.canonical(), type, class: RRClass.IN }],
      edns: { udpSize: SAFE_UDP_SIZE, version: 0, flags: this.ednsFlags, options: [] },
    });
    const { protocol } = way.route;
    this.sent[protocol] = (this.sent[protocol] ?? 0) + 1;
    try {
      const message = await channel.exchange(query, { timeoutMs: TIMEOUT_MS });
      return { kind: 'reply', message, origin: originOf(channel), receivedAt: this.clock.now() };
    } catch (error) {
      return undelivered(error);
    }
  }
}

function keyOf({ route, demands }: Way): string {
  return [formatRoute(route), route.interface, route.designatedBy, ...demands.required].join(' ');
}

function undelivered(error: unknown): Undelivered {
  if (!(error instanceof UpstreamError)) throw error;
  return { kind: 'no-reply', isOurFault: error.reason === 'local', text: error.message };
}
