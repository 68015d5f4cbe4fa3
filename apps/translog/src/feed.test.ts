import { expect, test, vi } from 'vitest';
import { startFeed } from './feed.ts';

test('stopping does not wait for a bus that is away, and a consumer that comes late is stopped', async () => {
  let arrive;
  const consume = vi.fn(() => new Promise((resolve) => (arrive = resolve)));
  const bus = { queue: async () => ({ consume }) };
  const feed = startFeed({ bus, isDurable: true, custody: { running: {} }, intake: { isFull: false } });
  await expect.poll(() => consume).toHaveBeenCalled();
  await feed.stop();

  const late = { stop: vi.fn() };
  arrive(late);
  await expect.poll(() => late.stop).toHaveBeenCalledOnce();
  expect(consume).toHaveBeenCalledOnce();
});
