import { claimPort, duringTest, runZonecut, startNats, startZonecut } from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';

test.each([
  [
    ['gatway'],
    '"gatway" is not a service; choose from authority, codec, cache, translog, iterator, scanworker, scanner, console, gateway',
  ],
  [['authority'], 'authority has nothing to serve; list zones in authority.zones'],
  [
    ['gateway', 'cache'],
    'cache and gateway cannot work alone: set bus.url to reach other processes, or also name iterator',
  ],
])('run %j is refused', async (services, line) => {
  expect(await runZonecut(['run', ...services])).toEqual({ status: 1, stdout: '', stderr: `${line}\n` });
});

test('the dig line has the port that the system chose', async () => {
  const zonecut = await duringTest(startZonecut({ gateway: { listen: ['tcp://127.0.0.1:0'] } }));
  await expect.poll(zonecut.log).toMatch(/"ready; try: dig @127\.0\.0\.1 -p [1-9]\d+ example\.com \+tcp"/);
});

test('without NATS it stays healthy, turns unready, and still stops cleanly', async () => {
  const nats = await duringTest(startNats());
  const zonecut = await duringTest(startZonecut({ bus: { url: nats.url } }));
  const get = (path) => fetch(zonecut.adminUrl + path);
  expect(await zonecut.metric('zonecut_ready')).toBe(1);

  await nats.stop();
  await expect.poll(async () => (await get('/readyz')).text()).toBe('NATS is not connected\n');
  expect([(await get('/healthz')).status, await zonecut.metric('zonecut_ready')]).toEqual([200, 0]);
  expect((await zonecut.stop()).status).toBe(0);
});

test('before NATS is up it is unready, keeps its password out of the log, and can be stopped', async () => {
  const admin = `127.0.0.1:${await claimPort()}`;
  const env = {
    ZONECUT_ADMIN_LISTEN: admin,
    ZONECUT_BUS_URL: `nats://dns:s3cret@127.0.0.1:${await claimPort()}`,
  };
  const child = spawn(process.execPath, ['dist/zonecut.js', 'run', 'codec'], { env });
  onTestFinished(() => child.kill('SIGKILL'));
  let log = '';
  child.stdout.on('data', (text) => (log += text));

  await expect.poll(() => log).toContain('still trying');
  expect((await fetch(`http://${admin}/readyz`)).status).toBe(503);
  child.kill('SIGTERM');
  expect(await once(child, 'close')).toEqual([0, null]);
  expect(log).not.toContain('s3cret');
});
