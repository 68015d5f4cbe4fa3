/** What a queue is in JetStream: a work-queue stream, with one consumer that all processes share. */

import {
  AckPolicy,
  type ConsumerInfo,
  DiscardPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
  RetentionPolicy,
  jetstreamManager,
} from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { setTimeout as sleep } from 'node:timers/promises';
import { MAX_QUEUED_MESSAGES } from '../queue-limits.ts';
import { Status, StatusError, messageOf } from '../status.ts';
import type { Link } from './link.ts';

const CONSUMER_NAME = 'zonecut';

/** How long a dead process keeps a message. A live one reports progress, so a handler may take longer. */
export const ACK_WAIT_MS = 5000;

/** nats-server elects a leader within 9 s, and a split vote takes as long again. */
const ELECTION_MS = 18_000;
const RETRY_MS = 500;

/** JetStream's code for more replicas than a lone server can give. */
const NOT_CLUSTERED = 10074;

export class Stream {
  private readonly name: string;
  private isRestoring = false;

  constructor(
    private readonly link: Link,
    private readonly subject: string,
    private readonly replicas: number,
  ) {
    this.name = subject.replaceAll('.', '_');
  }

  /** Waits out an election. Rejects with UNAVAILABLE. */
  async open(): Promise<ConsumerInfo> {
    const start = performance.now();
    for (;;) {
      await this.link.settle();
      try {
        return await this.declare();
      } catch (error) {
        const lasting = this.lastingCauseOf(error);
        const message = `cannot open the JetStream stream ${this.name}: ${lasting ?? messageOf(error)}`;
        if (lasting !== undefined || performance.now() - start > ELECTION_MS)
          throw new StatusError(Status.UNAVAILABLE, message);
      }
      await sleep(RETRY_MS);
    }
  }

  /** For when the stream does not answer: NATS may have come back without its store. Callers go on trying. */
  restore(): void {
    if (this.isRestoring) return;
    this.isRestoring = true;
    void this.declare()
      .catch(() => undefined)
      .then(() => sleep(RETRY_MS, undefined, { ref: false }))
      .then(() => (this.isRestoring = false));
  }

  /** A stream that exists is left as it is, so an operator can make one with other limits. */
  private async declare(): Promise<ConsumerInfo> {
    const { streams, consumers } = await jetstreamManager(this.link.connection, { checkAPI: false });
    await streams.info(this.name).catch((error: unknown) => {
      if (!hasCode(error, JetStreamApiCodes.StreamNotFound)) throw error;
      return streams.add({
        name: this.name,
        subjects: [this.subject],
        retention: RetentionPolicy.Workqueue,
        max_msgs: MAX_QUEUED_MESSAGES,
        discard: DiscardPolicy.New,
        num_replicas: this.replicas,
      });
    });
    return consumers.add(this.name, {
      durable_name: CONSUMER_NAME,
      ack_policy: AckPolicy.Explicit,
      ack_wait: nanos(ACK_WAIT_MS),
    });
  }

  private lastingCauseOf(error: unknown): string | undefined {
    if (hasCode(error, NOT_CLUSTERED)) return `bus.replicas is ${this.replicas}, and NATS is no cluster`;
    return isUnanswered(error) ? 'NATS has no JetStream; start it with --jetstream' : undefined;
  }
}

export function hasCode(error: unknown, code: number): error is JetStreamApiError {
  return error instanceof JetStreamApiError && error.code === code;
}

/** The library's name, which it does not export, for any request to JetStream that nothing listens to. */
export function isUnanswered(error: unknown): boolean {
  return error instanceof Error && error.name === 'JetStreamNotEnabled';
}
