import { type Context, context } from '@opentelemetry/api';
import type { Faults } from '../faults.ts';
import { MAX_QUEUED_MESSAGES, REDELIVERY_DELAY_MS, queueFull } from '../queue-limits.ts';
import { WorkInHand } from '../stopping.ts';

interface Consumer {
  readonly handler: (message: unknown) => Promise<void>;
  readonly work: WorkInHand;
  stopped: boolean;
}

interface Parcel {
  readonly message: unknown;
  /** The trace that it was pushed in. */
  readonly origin: Context;
}

/** A queue that lasts as long as the process. Each consumer handles one message at a time. */
export class MemoryQueue {
  private readonly waiting: Parcel[] = [];
  private idle: Consumer[] = [];
  private unacknowledged = 0;

  constructor(
    private readonly subject: string,
    private readonly faults: Faults,
  ) {}

  push(message: unknown): void {
    if (this.unacknowledged >= MAX_QUEUED_MESSAGES) throw queueFull(this.subject);
    this.unacknowledged++;
    this.offer({ message, origin: context.active() });
  }

  /** Returns the function that stops the consumer. */
  consume(handler: Consumer['handler']): () => Promise<void> {
    const consumer: Consumer = { handler, work: new WorkInHand(), stopped: false };
    this.feed(consumer);
    return () => {
      consumer.stopped = true;
      this.idle = this.idle.filter((other) => other !== consumer);
      return consumer.work.done();
    };
  }

  private offer(parcel: Parcel): void {
    this.waiting.push(parcel);
    const consumer = this.idle.shift();
    if (consumer) this.feed(consumer);
  }

  private feed(consumer: Consumer): void {
    if (consumer.stopped) return;
    const parcel = this.waiting.shift();
    if (parcel) consumer.work.add(this.deliver(consumer, parcel));
    else this.idle.push(consumer);
  }

  private async deliver(consumer: Consumer, parcel: Parcel): Promise<void> {
    try {
      await context.with(parcel.origin, () => consumer.handler(parcel.message));
      this.unacknowledged--;
    } catch (error) {
      this.faults.report(this.subject, 'a queue handler failed; the message will come again', error);
      setTimeout(() => this.offer(parcel), REDELIVERY_DELAY_MS).unref();
    }
    // Through the event loop, so that a long backlog does not keep queries waiting.
    setImmediate(() => this.feed(consumer));
  }
}
