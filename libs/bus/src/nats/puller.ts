/**
 * Hands a JetStream consumer's messages to the handlers of one process, one message to each at a time.
 *
 * A pull dies in silence with the server that held it, so pulls are short: the library's `consume` takes half a
 * minute to notice. One pull serves all idle handlers, since a consumer holds only 512.
 */

import type { Consumer, ConsumerMessages, JsMsg } from '@nats-io/jetstream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Link } from './link.ts';

/** The shortest that the library allows. It gives a pull up after as long again without a heartbeat. */
const PULL_MS = 1000;

/** While JetStream elects a leader, pulls fail at once. */
const RETRY_MS = 250;

/** Never rejects. */
export type Taker = (delivery: JsMsg) => Promise<void>;

export class Puller {
  private readonly idle = new Set<Taker>();
  private readonly busy = new Map<Taker, Promise<void>>();
  private pull: ConsumerMessages | undefined;
  private isPulling = false;

  constructor(
    private readonly link: Link,
    private readonly consumer: Consumer,
    private readonly onFailure: () => void,
  ) {}

  add(taker: Taker): void {
    this.idle.add(taker);
    if (!this.isPulling) void this.pullWhileIdle();
  }

  /** Resolves once the taker has finished the message that it has. */
  async remove(taker: Taker): Promise<void> {
    const work = this.busy.get(taker);
    this.busy.delete(taker);
    this.idle.delete(taker);
    if (this.idle.size === 0) this.pull?.stop();
    await work;
  }

  private async pullWhileIdle(): Promise<void> {
    this.isPulling = true;
    while (this.idle.size > 0) {
      try {
        this.link.checkUp();
        this.pull = await this.consumer.fetch({ max_messages: this.idle.size, expires: PULL_MS });
        for await (const delivery of this.pull) this.handOut(delivery);
      } catch {
        if (this.link.up) this.onFailure();
        await sleep(RETRY_MS);
      }
    }
    this.isPulling = false;
  }

  private handOut(delivery: JsMsg): void {
    const [taker] = this.idle;
    if (!taker) {
      // It was pulled for a handler that has stopped since.
      delivery.nak();
      return;
    }
    this.idle.delete(taker);
    const work = taker(delivery).then(() => {
      if (this.busy.delete(taker)) this.add(taker);
    });
    this.busy.set(taker, work);
  }
}
