/** A durable queue: a JetStream work-queue stream, with one consumer that all processes share. */

import {
  AckPolicy,
  type Consumer,
  DiscardPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
  type JetStreamClient,
  type JsMsg,
  RetentionPolicy,
  jetstreamManager,
} from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import type { MessageType } from '@zonecut/contracts';
import type { Queue, Stoppable } from '../bus.ts';
import type { Faults } from '../faults.ts';
import { MAX_QUEUED_MESSAGES, REDELIVERY_DELAY_MS, queueFull } from '../queue-limits.ts';
import { Status, StatusError, messageOf } from '../status.ts';
import type { Registrations } from '../stopping.ts';
import type { Link } from './link.ts';
import { decodePayload, encodePayload } from './payload.ts';

const CONSUMER_NAME = 'zonecut';

/** How long a dead process keeps a message. A live one reports progress, so a handler may take longer. */
const ACK_WAIT_MS = 15_000;

/** JetStream's code for a message that it could not store; the text tells a full stream from a full disk. */
const STORE_FAILED = 10077;

export interface QueueSurroundings {
  readonly link: Link;
  readonly faults: Faults;
  readonly registrations: Registrations;
  readonly replicas: number;
}

/** A stream that exists is left as it is, so an operator can make one with other limits. */
export async function openQueue<T>(type: MessageType<T>, surroundings: QueueSurroundings): Promise<Queue<T>> {
  // A subject of its own, or the stream would also collect the events of this type.
  const subject = `${type.subject}.queue`;
  const name = subject.replaceAll('.', '_');
  await surroundings.link.settle();
  try {
    const manager = await jetstreamManager(surroundings.link.connection);
    await manager.streams.info(name).catch((error: unknown) => {
      if (!hasCode(error, JetStreamApiCodes.StreamNotFound)) throw error;
      return manager.streams.add({
        name,
        subjects: [subject],
        retention: RetentionPolicy.Workqueue,
        max_msgs: MAX_QUEUED_MESSAGES,
        discard: DiscardPolicy.New,
        num_replicas: surroundings.replicas,
      });
    });
    const info = await manager.consumers.add(name, {
      durable_name: CONSUMER_NAME,
      ack_policy: AckPolicy.Explicit,
      ack_wait: nanos(ACK_WAIT_MS),
    });
    const client = manager.jetstream();
    return new JetStreamQueue(
      type,
      subject,
      client,
      client.consumers.getConsumerFromInfo(info),
      surroundings,
    );
  } catch (error) {
    throw new StatusError(
      Status.UNAVAILABLE,
      `cannot open the JetStream stream ${name}: ${messageOf(error)}`,
    );
  }
}

function hasCode(error: unknown, code: number): error is JetStreamApiError {
  return error instanceof JetStreamApiError && error.code === code;
}

class JetStreamQueue<T> implements Queue<T> {
  constructor(
    private readonly type: MessageType<T>,
    private readonly subject: string,
    private readonly client: JetStreamClient,
    private readonly consumer: Consumer,
    private readonly surroundings: QueueSurroundings,
  ) {}

  async push(message: T): Promise<void> {
    const { link } = this.surroundings;
    link.checkUp();
    const payload = encodePayload(this.type, message, Status.INVALID_ARGUMENT);
    try {
      await this.client.publish(this.subject, payload);
    } catch (error) {
      const full = hasCode(error, STORE_FAILED) && error.message.includes('maximum');
      throw full ? queueFull(this.type.subject) : link.explain(error, payload);
    }
  }

  async consume(handler: (message: T) => Promise<void>): Promise<Stoppable> {
    const { link, faults, registrations } = this.surroundings;
    await link.settle();
    // One at a time, so that no message waits behind a slow one while another consumer is idle.
    const deliveries = await this.consumer.consume({ max_messages: 1 });
    const consumeAll = async (): Promise<void> => {
      for await (const delivery of deliveries) await this.deliver(delivery, handler);
    };
    const finished = consumeAll().catch((error: unknown) =>
      faults.report(this.subject, 'a consumer ended', error),
    );
    return registrations.add(() => {
      deliveries.stop();
      return finished;
    });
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
      await handler(message);
      delivery.ack();
    } catch (error) {
      faults.report(this.subject, 'a queue handler failed; the message will come again', error);
      delivery.nak(REDELIVERY_DELAY_MS);
    } finally {
      clearInterval(progress);
    }
  }
}
