import { expect, test, vi } from 'vitest';
import { createMetrics } from './index.ts';

test("a scrape is in Prometheus's text format, and reads observed values anew", async () => {
  const metrics = createMetrics({ error: vi.fn() });
  let count = 1;
  metrics.meter
    .createObservableCounter('zonecut_things', { description: 'Things.' })
    .addCallback((result) => result.observe(count, { kind: 'a"b' }));
  await metrics.scrape();
  count = 5;
  const text = await metrics.scrape();
  expect(text).toContain('# TYPE zonecut_things_total counter\nzonecut_things_total{kind="a\\"b"} 5\n');
  expect(text).toMatch(/^process_resident_memory_bytes \d+$/m);
  expect(text).toMatch(/^process_cpu_seconds_total [\d.]+$/m);
});

test('a metric that throws is logged, and the others are still served', async () => {
  const log = { error: vi.fn() };
  const metrics = createMetrics(log);
  metrics.meter.createObservableGauge('zonecut_broken').addCallback(() => JSON.parse('{'));
  expect(await metrics.scrape()).toContain('process_start_time_seconds');
  expect(log.error).toHaveBeenCalledOnce();
});
