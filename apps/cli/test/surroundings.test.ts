/** A host that is not as it should be: logs that go nowhere, stray signals, a `dataDir` of no use. */

import { claimPort, dig, runZonecut, scratchFolder } from '@zonecut/lab';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, openSync, readdirSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

const ZONECUT = [process.execPath, 'dist/zonecut.js'];

async function launch(command, { stdout = 'pipe', dataDir = undefined } = {}) {
  const [port, admin] = [await claimPort(), `127.0.0.1:${await claimPort()}`];
  const env = {
    PATH: process.env.PATH,
    ZONECUT_ADMIN_LISTEN: admin,
    ZONECUT_GATEWAY_LISTEN: `udp://127.0.0.1:${port}`,
    ZONECUT_DATA_DIR: dataDir ?? (await scratchFolder()),
  };
  const child = spawn(command[0], command.slice(1), { env, stdio: ['ignore', stdout, 'pipe'] });
  onTestFinished(() => child.kill('SIGKILL'));
  const closed = once(child, 'close');
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name]?.on('data', (text) => (printed[name] += text));
  const get = async (path) => (await fetch(`http://${admin}${path}`)).text();

  async function expectToServeAndStop(check = async () => {}) {
    await expect.poll(() => get('/readyz')).toBe('ready\n');
    await check();
    expect((await dig({ address: '127.0.0.1', port }, 'localhost.')).answer).toEqual([
      'localhost. A 127.0.0.1',
    ]);
    child.kill('SIGTERM');
    expect(await closed).toEqual([0, null]);
  }
  return { child, closed, printed, get, expectToServeAndStop };
}

async function openPipe() {
  const path = join(await scratchFolder(), 'log');
  execFileSync('mkfifo', [path]);
  const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  return { reader, writer: openSync(path, constants.O_WRONLY | constants.O_NONBLOCK) };
}

async function closedPipe() {
  const { reader, writer } = await openPipe();
  closeSync(reader);
  return writer;
}

test.each([
  ['a full disk', () => openSync('/dev/full', 'w')],
  ['a closed pipe', closedPipe],
])('with its log on %s it serves, counts the lost lines, and stops', async (_name, open) => {
  const stdout = await open();
  onTestFinished(() => closeSync(stdout));
  const { get, expectToServeAndStop } = await launch([...ZONECUT, 'run'], { stdout });
  await expectToServeAndStop(async () =>
    expect(await get('/metrics')).toMatch(/^zonecut_log_lines_dropped_total [1-9]/m),
  );
});

test('with its log on a pipe that nobody reads it serves, and stops', async () => {
  const { reader, writer } = await openPipe();
  onTestFinished(() => [reader, writer].forEach((end) => closeSync(end)));
  expect(() => {
    for (;;) writeSync(writer, Buffer.alloc(4096));
  }).toThrow('EAGAIN');
  await (await launch([...ZONECUT, 'run'], { stdout: writer })).expectToServeAndStop();
});

test('a signal to reload is logged, and opens no debugger', async () => {
  const { child, printed, expectToServeAndStop } = await launch([...ZONECUT, 'run']);
  await expectToServeAndStop(async () => {
    for (const signal of ['SIGHUP', 'SIGUSR1', 'SIGUSR2']) {
      child.kill(signal);
      await expect.poll(() => printed.stdout).toMatch(new RegExp(`"${signal}".*needs a restart`));
    }
  });
  expect(printed.stderr).toBe('');
});

test.each([
  ['config check', 'file'],
  ['config check', 'file/below'],
  ['run', 'file'],
])('%s names a dataDir of %s as the fault', async (command, path) => {
  const folder = await scratchFolder();
  writeFileSync(join(folder, 'file'), '');
  const env = { ZONECUT_DATA_DIR: join(folder, path), ZONECUT_ADMIN_LISTEN: '127.0.0.1:0' };
  expect(await runZonecut(command.split(' '), { env })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`dataDir ${folder}/${path} cannot be used: not a directory`),
  });
});

test('config check passes a dataDir that can be made, and does not make it', async () => {
  const folder = await scratchFolder();
  const { status } = await runZonecut(['config', 'check'], {
    env: { ZONECUT_DATA_DIR: join(folder, 'a/b') },
  });
  expect([status, readdirSync(folder)]).toEqual([0, []]);
});

test('on a read-only file system config check fails, and run only warns', async () => {
  const folder = await scratchFolder();
  const readOnly = ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs -o ro none "$0" && exec "$@"', folder];
  const dataDir = join(folder, 'data');
  const complaint = `dataDir ${dataDir} cannot be written: read-only file system`;

  const check = await launch([...readOnly, ...ZONECUT, 'config', 'check'], { dataDir });
  expect(await check.closed).toEqual([1, null]);
  expect(check.printed.stderr).toContain(complaint);

  const run = await launch([...readOnly, ...ZONECUT, 'run'], { dataDir });
  await run.expectToServeAndStop();
  expect(run.printed.stdout).toContain(complaint);
});

test('a user with no home folder can run it, and is told what needs one', async () => {
  const stranger = ['unshare', '--map-user=54321', ...ZONECUT];
  await (await launch([...stranger, 'run'])).expectToServeAndStop();
  for (const [dataDir, complaint] of [
    ['', /^dataDir has no default, since this user has no home folder; .*\n$/],
    ['~/dns', /^~\/dns: this user has no home folder; .*\n$/],
  ]) {
    const { closed, printed } = await launch([...stranger, 'config', 'check'], { dataDir });
    expect([await closed, printed.stderr]).toEqual([[1, null], expect.stringMatching(complaint)]);
  }
});
