/** Takes the entries that iterators have queued. */

import { SpanStatusCode, trace } from '@opentelemetry/api';
import { type Bus, Status, StatusError, type Stoppable } from '@zonecut/bus';
import { translogV1 } from '@zonecut/contracts';
import type { Telemetry } from '@zonecut/telemetry';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Custody } from './custody.ts';
import type { Intake } from './intake.ts';
import type { Counts } from './metrics.ts';

/** A consumer handles one message at a time, so this many can share a commit. */
const CONSUMERS = 64;

/** For a NATS server that has no JetStream, or not yet. */
const RETRY_MS = 5000;

interface FeedParts {
  readonly bus: Bus;
  /** The queue outlasts this process. */
  readonly isDurable: boolean;
  readonly custody: Custody;
  readonly intake: Intake;
  readonly counts: Counts;
  readonly log: Telemetry['log'];
}

/**
 * A message is acknowledged once it is on disk, or refused as invalid. A log that is full or halted leaves a durable
 * queue for its successor. One in memory has no successor, and is emptied so that it does not grow.
 */
export function startFeed({ bus, isDurable, custody, intake, counts, log }: FeedParts): Stoppable {
  const ending = new AbortController();
  const consumers: Stoppable[] = [];
  const isEnding = (): boolean => ending.signal.aborted;
  const isClosed = (): boolean => intake.isFull || !custody.running;
  const stopConsumers = (): Promise<unknown> =>
    Promise.all(consumers.splice(0).map((consumer) => consumer.stop()));

  async function take(entry: translogV1.Entry): Promise<void> {
    try {
      const { index, duplicate } = await intake.submit(entry);
      trace
        .getActiveSpan()
        ?.setAttributes({ 'zonecut.log.index': index, 'zonecut.log.duplicate': duplicate });
    } catch (error) {
      trace.getActiveSpan()?.setStatus({ code: SpanStatusCode.ERROR, message: (error as Error).message });
      if (error instanceof StatusError && error.status === Status.INVALID_ARGUMENT) return;
      if (!isClosed()) throw error;
      if (isDurable) {
        void stop();
        throw error;
      }
      counts.dropped++;
    }
  }

  async function subscribe(): Promise<void> {
    for (let attempt = 0; !isEnding() && !(isDurable && isClosed()); attempt++) {
      try {
        const queue = await bus.queue(translogV1.Entry);
        // One by one, so that those before a failure can be stopped.
        while (consumers.length < CONSUMERS && !isEnding()) consumers.push(await queue.consume(take));
        if (isEnding()) await stopConsumers();
        return;
      } catch (error) {
        const reason = (error as Error).message;
        if (attempt === 0 && !isEnding())
          log.warn({ reason }, 'no entries can be taken from the queue; it needs JetStream');
        await sleep(RETRY_MS, undefined, { signal: ending.signal }).catch(() => undefined);
      }
    }
  }

  // Subscribing waits for as long as NATS is away, so stopping must not wait for it.
  void subscribe();
  let stopped: Promise<unknown> | undefined;
  async function stop(): Promise<void> {
    ending.abort();
    await (stopped ??= stopConsumers());
  }
  return { stop };
}
