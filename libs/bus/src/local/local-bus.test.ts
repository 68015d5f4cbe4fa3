import { afterEach, expect, test, vi } from 'vitest';
import { Status, createLocalBus } from '../index.ts';
import { fakeLog, freshContracts, note } from '../test/fixtures.ts';

afterEach(() => vi.useRealTimers());

test('a call passes the very objects, and leaves no timer behind', async () => {
  vi.useFakeTimers();
  const { Service } = freshContracts();
  const bus = createLocalBus();
  await bus.serve(Service, { echo: async (request) => request });
  const request = note();
  expect(await bus.client(Service).echo(request)).toBe(request);
  expect(vi.getTimerCount()).toBe(0);
});

test('a handler that always fails is logged once a second', async () => {
  vi.useFakeTimers();
  const { Service } = freshContracts();
  const log = fakeLog();
  const bus = createLocalBus(log);
  await bus.serve(Service, { echo: () => Promise.reject(new Error('bug')) });
  for (let elapsed = 0; elapsed < 2500; elapsed += 100) {
    await expect(bus.client(Service).echo(note())).rejects.toThrow('bug');
    vi.advanceTimersByTime(100);
  }
  expect(log.error).toHaveBeenCalledTimes(3);
});

test('a full queue refuses more', async () => {
  const queue = await createLocalBus().queue(freshContracts().Note);
  for (let count = 0; count < 100_000; count++) await queue.push(note());
  await expect(queue.push(note())).rejects.toMatchObject({ status: Status.RESOURCE_EXHAUSTED });
});
