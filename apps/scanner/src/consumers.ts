import type { Queue, Stoppable } from '@zonecut/bus';

/** A queue gives each consumer one message at a time. Starts all of them or none. */
export async function consumeInParallel<T>(
  queue: Queue<T>,
  count: number,
  handler: (message: T) => Promise<void>,
): Promise<Stoppable> {
  const starts = await Promise.allSettled(Array.from({ length: count }, () => queue.consume(handler)));
  const started = starts.filter((start) => start.status === 'fulfilled');
  const stop = async (): Promise<void> => {
    await Promise.all(started.map(({ value }) => value.stop()));
  };
  const failure = starts.find((start) => start.status === 'rejected');
  if (!failure) return { stop };
  await stop();
  throw failure.reason;
}
