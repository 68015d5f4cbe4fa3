/** What passes between threads. `workers.system.ts` runs real ones. */

import { Status, createLocalBus } from '@zonecut/bus';
import { iteratorV1 } from '@zonecut/contracts';
import { silentTelemetry } from '@zonecut/telemetry';
import { expect, it, vi } from 'vitest';
import { LogRelay } from '../src/query-log/relay.ts';
import { bridgeBus, relayCalls } from '../src/workers/bus-bridge.ts';
import { UNSCRIPTED, stopClock } from './gateway.ts';

it("a thread's call keeps its deadline, can be cancelled, and tells a bus that is down", async () => {
  const main = createLocalBus();
  const deadlines: number[] = [];
  const resolve = (_, { deadline }) => new Promise(() => deadlines.push(deadline));
  await main.serve(iteratorV1.IteratorService, { resolve, ...UNSCRIPTED });
  const { bus } = await bridgeBus(relayCalls(main), silentTelemetry().log);
  const request = iteratorV1.ResolveRequest.decode(new Uint8Array());
  const failure = (options) =>
    bus
      .client(iteratorV1.IteratorService)
      .resolve(request, options)
      .catch(({ status }) => status);

  const clock = stopClock();
  const cancel = new AbortController();
  const calls = [failure({ timeoutMs: 700 }), failure({ timeoutMs: 900, signal: cancel.signal })];
  expect(deadlines).toEqual([Date.now() + 700, Date.now() + 900]);
  cancel.abort();
  clock.pass(900);
  expect(await Promise.all(calls)).toEqual([Status.DEADLINE_EXCEEDED, Status.CANCELLED]);
  await main.close();
  expect([await failure({}), bus.connected]).toEqual([Status.UNAVAILABLE, false]);
});

it('a thread drops and counts the log entries that the main thread is too busy for', async () => {
  const [taken, warn] = [[], vi.fn()];
  const relay = new LogRelay(
    async (entries) => void taken.push(...entries.flatMap((entry) => [...entry])),
    2,
    { warn },
  );
  for (const octet of [1, 2, 3]) relay.write(Uint8Array.of(octet));
  await relay.drained();
  relay.write(Uint8Array.of(4));
  await relay.drained();
  expect([taken, relay.entries.dropped, warn.mock.calls.length]).toEqual([[1, 2, 4], 1, 1]);
});
