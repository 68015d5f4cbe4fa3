import type { Faults } from '../faults.ts';
import { MAX_QUEUED_MESSAGES, REDELIVERY_DELAY_MS, queueFull } from '../queue-limits.ts';
import { WorkInHand } from '../stopping.ts';

interface Consumer {
  readonly handler: (message: unknown) => Promise<void>;
  readonly work: WorkInHand;
  stopped: boolean;
}

/** A queue that lasts as long as the process. Each consumer handles one message at a time. */
export class MemoryQueue {
  private readonly waiting: unknown[] = [];
  private idle: Consumer[] = [];
  private unacknowledged = 0;

  constructor(
    private readonly subject: string,
    private readonly faults: Faults,
  ) {}

  push(message: unknown): void {
    if (this.unacknowledged >= MAX_QUEUED_MESSAGES) throw queueFull(this.subject);
    this.unacknowledged++;
    this.offer(message);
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

  private offer(message: unknown): void {
    this.waiting.push(message);
    const consumer = this.idle.shift();
    if (consumer) this.feed(consumer);
  }

  private feed(consumer: Consumer): void {
    if (consumer.stopped) return;
    if (this.waiting.length === 0) this.idle.push(consumer);
    else consumer.work.add(this.deliver(consumer, this.waiting.shift()));
  }

  private async deliver(consumer: Consumer, message: unknown): Promise<void> {
    try {
      await consumer.handler(message);
      this.unacknowledged--;
    } catch (error) {
      this.faults.report(this.subject, 'a queue handler failed; the message will come again', error);
      setTimeout(() => this.offer(message), REDELIVERY_DELAY_MS).unref();
    }
    // Through the event loop, so that a long backlog does not keep queries waiting.
    setImmediate(() => this.feed(consumer));
  }
}
