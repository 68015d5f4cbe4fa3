import { Status, StatusError } from '@zonecut/bus';
import { beforeEach, expect, test, vi } from 'vitest';
import { Call } from './call.ts';
import { Retries } from './retries.ts';

const never = () => new Promise(() => {});
const absent = () => Promise.reject(new StatusError(Status.UNAVAILABLE, 'nothing serves it'));
const pass = (ms) => vi.advanceTimersByTimeAsync(ms);

let resolve, retries;
beforeEach(() => {
  vi.useFakeTimers();
  [resolve, retries] = [vi.fn(never), new Retries()];
  return () => vi.useRealTimers();
});

function call() {
  const settled = vi.fn();
  new Call({ resolve }, {}, retries).response.then(settled, ({ status }) => settled(status));
  return settled;
}

test('a call with no response is repeated after 2 s, and no more once it has one', async () => {
  const settled = call();
  resolve.mockResolvedValue('response');
  await pass(1999);
  expect(settled).not.toHaveBeenCalled();
  await pass(1);
  expect(settled).toHaveBeenCalledWith('response');
  await pass(10_000);
  expect(resolve).toHaveBeenCalledTimes(2);
});

test('it is repeated twice at most', async () => {
  call();
  await pass(12_000);
  expect(resolve).toHaveBeenCalledTimes(3);
});

test('when all calls are slow, repeats add a tenth, beyond the 2,000 that were saved up', async () => {
  while (retries.takeRepeat());
  for (let count = 0; count < 100; count++) call();
  await pass(12_000);
  expect(resolve).toHaveBeenCalledTimes(110);

  for (let count = 0; count < 50_000; count++) retries.noteCall();
  expect(Array.from({ length: 3000 }).filter(() => retries.takeRepeat())).toHaveLength(2000);
});

test('a call that is shed is not repeated', async () => {
  resolve.mockRejectedValue(new StatusError(Status.RESOURCE_EXHAUSTED, 'busy'));
  const settled = call();
  await pass(12_000);
  expect([settled.mock.calls, resolve.mock.calls.length]).toEqual([[[Status.RESOURCE_EXHAUSTED]], 1]);
});

test('calls wait out the first 2 s of each outage, and after that fail at once', async () => {
  resolve.mockImplementation(absent);
  const first = call();
  await pass(2000);
  const late = call();
  await pass(0);
  for (const settled of [first, late]) expect(settled).toHaveBeenCalledWith(Status.UNAVAILABLE);

  resolve.mockResolvedValueOnce('response');
  call();
  await pass(0);
  const inNext = call();
  await pass(1000);
  resolve.mockResolvedValue('response');
  await pass(200);
  expect(inNext).toHaveBeenCalledWith('response');
});
