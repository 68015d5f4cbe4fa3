import { expect, test } from 'vitest';
import { Fleet } from './fleet.ts';

function report(id: string, uptimeSeconds: number, counts = {}, more = {}) {
  return {
    ...{ id, host: id, admin: '', version: '1', services: ['gateway'], uptimeSeconds },
    ...{ problems: [], leaving: false, memoryBytes: 0, cacheEntries: 0, ...more },
    counts: { cpuSeconds: 0, queries: 0, hits: 0, misses: 0, latency: [], failures: [], ...counts },
  };
}

function round(fleet: Fleet, second: number, ...reports) {
  for (const each of reports) fleet.hear(each, second * 1000);
  fleet.closeRound(second * 1000);
  return fleet.overview('5m', second * 1000);
}

test('traffic is summed over processes, leaving out what they counted before the console came', () => {
  const fleet = new Fleet(0);
  round(fleet, 2, report('a', 900, { queries: 5000, hits: 5000 }));
  const { points } = round(
    fleet,
    4,
    report('a', 902, { queries: 5060, hits: 5060 }),
    report('new', 1, { queries: 20, misses: 20, failures: [{ reason: 'bogus', count: 4 }] }),
  );
  expect(points).toMatchObject([
    { queriesPerSecond: 0, hitRate: null, medianMs: null, failuresPerSecond: [0] },
    { queriesPerSecond: 40, hitRate: 0.75, failuresPerSecond: [2] },
  ]);
});

test('quantiles are interpolated within a bucket, and stop at the highest bound', () => {
  const latency = [
    { boundSeconds: 0.01, count: 25 },
    { boundSeconds: 0.02, count: 50 },
    { boundSeconds: 1, count: 20 },
    { boundSeconds: Infinity, count: 5 },
  ];
  const { total } = round(new Fleet(0), 2, report('a', 1, { latency }));
  expect([total.medianMs, total.p95Ms, total.p99Ms]).toEqual(
    [15, 1000, 1000].map((ms) => expect.closeTo(ms)),
  );
});

test('a process that stops reporting shows as silent, and its return is no burst', () => {
  const fleet = new Fleet(0);
  round(fleet, 2, report('a', 100));
  expect([4, 6, 8].map((second) => round(fleet, second).instances[0].health)).toEqual([
    'healthy',
    'healthy',
    'silent',
  ]);
  expect(fleet.runs('gateway')).toBe(false);
  const back = round(fleet, 10, report('a', 108, { queries: 800 }, { problems: ['no shard'] }));
  expect(back).toMatchObject({
    instances: [{ health: 'degraded', queriesPerSecond: 100 }],
    total: { queries: 0 },
  });
  expect(round(fleet, 12, report('a', 110, { queries: 800 }, { leaving: true })).instances[0].health).toBe(
    'stopped',
  );
  expect(round(fleet, 80).instances).toEqual([]);
});

test('each range keeps its own span in a bounded number of points', () => {
  const fleet = new Fleet(0);
  for (let second = 2; second <= 7200; second += 2) {
    fleet.hear(report('a', second, { queries: 10 * second }), second * 1000);
    fleet.closeRound(second * 1000);
  }
  const views = (['5m', '1h', '24h'] as const).map((range) => fleet.overview(range, 7_200_000));
  expect(views.map(({ total }) => total.queries)).toEqual([3000, 36_000, 72_000]);
  expect(views.map(({ points }) => points.length)).toEqual([150, 180, 15]);
});
