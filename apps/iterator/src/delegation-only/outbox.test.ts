import { translogV1 } from '@zonecut/contracts';
import { silentTelemetry } from '@zonecut/telemetry';
import { Name, NS, RRType } from '@zonecut/wire';
import { expect, test } from 'vitest';
import { Outbox } from './outbox.ts';
import { Watch } from './watch.ts';

/** An outbox whose bus is down until `mend` is called. */
function withBusDown(bus = {}) {
  const queued = [];
  let isDown = true;
  let retry;
  const push = async (entry) => (isDown ? Promise.reject(new Error('no bus')) : void queued.push(entry));
  const clock = { after: (_ms, callback) => ((retry = callback), () => (retry = undefined)) };
  const outbox = new Outbox(
    { queue: async () => ({ push }), ...bus },
    clock,
    silentTelemetry().log,
    new Watch(['dear.noisy.example']),
  );

  function post(name) {
    const zone = Name.parse(name);
    const [context, evidence] = ['old.', 'new.'].map((host) => {
      const rdatas = [NS.encode({ host: Name.parse(host) })];
      const ns = { name: zone.toBytes(), type: RRType.NS, rdatas, signatures: [], expiresAt: 0 };
      return { observedAt: 1, chain: [], rrsets: [ns] };
    });
    outbox.post(zone, { kind: translogV1.EntryKind.NS_CHANGED, context, evidence });
  }

  async function mend() {
    await expect.poll(() => retry).toBeDefined();
    isDown = false;
    retry();
    await expect.poll(() => outbox.waiting).toEqual([]);
    return queued.map(({ zone }) => Name.fromWire(zone).toString());
  }
  return { outbox, post, mend };
}

test('entries wait for the bus, and go once each, in order', async () => {
  const { post, mend } = withBusDown();
  for (const name of ['a.', 'b.', 'A.']) post(name);
  expect(await mend()).toEqual(['a.', 'b.']);
});

test("one domain cannot use up another's share, its TLD's, or that of a watched zone in it", async () => {
  const { outbox, post, mend } = withBusDown();
  for (let index = 0; index < 150; index++) post(`n${index}.noisy.example.`);
  for (const name of ['quiet.example.', 'example.', 'dear.noisy.example.']) post(name);
  expect((await mend()).slice(99)).toEqual([
    'n99.noisy.example.',
    'quiet.example.',
    'example.',
    'dear.noisy.example.',
  ]);
  expect(outbox.results).toEqual({ queued: 103, dropped: 50 });
});

test('stopping does not wait for a queue that cannot be opened', async () => {
  const { outbox, post } = withBusDown({ queue: () => new Promise(() => undefined) });
  post('a.');
  await outbox.stop();
  expect(outbox.waiting).toHaveLength(1);
});

test('no more than a thousand wait', async () => {
  const { outbox, post, mend } = withBusDown();
  for (let index = 0; index < 1010; index++) post(`n${index}.`);
  expect(await mend()).toHaveLength(1000);
  expect(outbox.results.dropped).toBe(10);
});
