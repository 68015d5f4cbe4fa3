import { expect, test } from 'vitest';
import { createMetrics, silentTelemetry } from './index.ts';
import { LogOutput } from './log-output.ts';

/** An output that takes `room` bytes, and then fails with this code. */
function outputWith(room, code) {
  const device = { room, text: '' };
  const output = new LogOutput((bytes) => {
    if (device.room === 0) throw Object.assign(new Error(code), { code });
    const taken = bytes.subarray(0, device.room);
    device.room -= taken.length;
    device.text += taken;
    return taken.length;
  });
  const metrics = createMetrics(silentTelemetry().log);
  output.reportTo(metrics.meter);
  const dropped = async () =>
    Number(/^zonecut_log_lines_dropped_total (\d+)/m.exec(await metrics.scrape())[1]);
  return { device, output, dropped };
}

test('a stalled reader later gets the first MiB in order, and the rest is counted', async () => {
  const { device, output, dropped } = outputWith(10, 'EAGAIN');
  const lines = Array.from({ length: 1030 }, (_, index) => `${String(index).padEnd(1023)}\n`);
  for (const line of lines) output.write(line);
  expect(await dropped()).toBe(6);

  device.room = Infinity;
  await expect.poll(() => device.text === lines.slice(0, 1024).join('')).toBe(true);
});

test('a full disk loses whole lines only, and logging resumes when it has room', async () => {
  const { device, output, dropped } = outputWith(6, 'ENOSPC');
  for (const line of ['one\n', 'two\n', 'three\n']) output.write(line);
  device.room = Infinity;
  output.write('four\n');
  expect([device.text, await dropped()]).toEqual(['one\ntwo\nfour\n', 1]);
});

test('lines that still wait are written at exit', () => {
  const { device, output } = outputWith(0, 'EAGAIN');
  output.write('crashed\n');
  device.room = Infinity;
  output.flushAtExit();
  expect(device.text).toBe('crashed\n');
});
