/** A durable queue, on a JetStream stream. */

import { type Consumer, type JetStreamClient, type JsMsg, jetstream } from '@nats-io/jetstream';
import { context } from '@opentelemetry/api';
import type { MessageType } from '@zonecut/contracts';
import type { Queue, Stoppable } from '../bus.ts';
import type { Faults } from '../faults.ts';
import { REDELIVERY_DELAY_MS, queueFull } from '../queue-limits.ts';
import { Status, StatusError } from '../status.ts';
import type { Registrations } from '../stopping.ts';
import { traceContextOf, traceHeaders } from './headers.ts';
import type { Link } from './link.ts';
import { decodePayload, encodePayload } from './payload.ts';
import { Puller } from './puller.ts';
import { ACK_WAIT_MS, Stream, hasCode, isUnanswered } from './stream.ts';

/** JetStream's code for a message that it could not store; the text tells a full stream from a full disk. */
const STORE_FAILED = 10077;

export interface QueueSurroundings {
  readonly link: Link;
  readonly faults: Faults;
  readonly registrations: Registrations;
  readonly replicas: number;
}

export async function openQueue<T>(type: MessageType<T>, surroundings: QueueSurroundings): Promise<Queue<T>> {
  const { link, replicas } = surroundings;
  // A subject of its own, or the stream would also collect the events of this type.
  const subject = `${type.subject}.queue`;
  const stream = new Stream(link, subject, replicas);
  const info = await stream.open();
  const client = jetstream(link.connection);
  return new JetStreamQueue(
    type,
    subject,
    client,
    stream,
    client.consumers.getConsumerFromInfo(info),
    surroundings,
  );
}

class JetStreamQueue<T> implements Queue<T> {
  private readonly puller: Puller;

  constructor(
    private readonly type: MessageType<T>,
    private readonly subject: string,
    private readonly client: JetStreamClient,
    private readonly stream: Stream,
    consumer: Consumer,
    private readonly surroundings: QueueSurroundings,
  ) {
    this.puller = new Puller(surroundings.link, consumer, () => stream.restore());
  }

  async push(message: T): Promise<void> {
    const { link } = this.surroundings;
    link.checkUp();
    const payload = encodePayload(this.type, message, Status.INVALID_ARGUMENT);
    try {
      await this.client.publish(this.subject, payload, { headers: traceHeaders() });
    } catch (error) {
      if (isUnanswered(error)) {
        this.stream.restore();
        throw new StatusError(Status.UNAVAILABLE, `no JetStream server takes ${this.subject} at present`);
      }
      const full = hasCode(error, STORE_FAILED) && error.message.includes('maximum');
      throw full ? queueFull(this.type.subject) : link.explain(error, payload);
    }
  }

  async consume(handler: (message: T) => Promise<void>): Promise<Stoppable> {
    const { link, registrations } = this.surroundings;
    await link.settle();
    const take = (delivery: JsMsg): Promise<void> => this.deliver(delivery, handler);
    this.puller.add(take);
    return registrations.add(() => this.puller.remove(take));
  }

  private async deliver(delivery: JsMsg, handler: (message: T) => Promise<void>): Promise<void> {
    const { faults } = this.surroundings;
    let message: T;
    try {
      message = decodePayload(this.type, delivery.data, Status.INVALID_ARGUMENT);
    } catch (error) {
      faults.report(this.subject, 'a queued message was dropped', error);
      // It would never decode, so it must not come again.
      delivery.ack();
      return;
    }
    const progress = setInterval(() => delivery.working(), ACK_WAIT_MS / 3);
    try {
      await context.with(traceContextOf(delivery), () => handler(message));
      delivery.ack();
    } catch (error) {
      faults.report(this.subject, 'a queue handler failed; the message will come again', error);
      delivery.nak(REDELIVERY_DELAY_MS);
    } finally {
      clearInterval(progress);
    }
  }
}
