/** No systemd runs here, so its own tools read the unit, and its commands run with the privileges that it grants. */

import { dig, duringTest, runTool, scratchFolder, startLab } from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

const UNIT = join(import.meta.dirname, '../zonecut.service');
const ROOT = join(import.meta.dirname, '../../..');
const text = readFileSync(UNIT, 'utf8');
const setting = (name) => new RegExp(`^${name}=(.*)`, 'm').exec(text)[1];

/** Gives a command prefix under which a host with Zonecut installed is seen, as the deployment page leaves it. */
async function install() {
  const folder = await scratchFolder();
  chmodSync(folder, 0o755);
  for (const path of ['dist', 'node_modules/koffi', 'node_modules/@koromix'])
    cpSync(join(ROOT, path), join(folder, path), { recursive: true });
  symlinkSync('dist/zonecut.js', join(folder, 'zonecut'));
  cpSync(process.execPath, join(folder, 'node'));
  cpSync(join(UNIT, '../zonecut.yaml'), join(folder, 'zonecut.yaml'));
  const mount = 'mount --bind "$0" /usr/local/sbin && exec "$@"';
  return { folder, prefix: ['--mount', 'sh', '-c', mount, folder] };
}

test('systemd-analyze finds nothing wrong with the unit, as it does with a misspelt one', async () => {
  const { folder, prefix } = await install();
  // Complaints go to standard error, and leave the status at 0.
  const verify = (file) =>
    runTool('unshare', [...prefix, 'sh', '-c', 'systemd-analyze verify "$0" 2>&1', file]);
  expect(await verify(UNIT)).toBe('');
  writeFileSync(join(folder, 'wrong.service'), text.replace('ProtectHome', 'ProtectHouse'));
  expect(await verify(join(folder, 'wrong.service'))).toContain('ProtectHouse');
});

test('systemd-analyze rates its exposure at no more than 2 of 10', async () => {
  const report = await runTool('systemd-analyze', ['security', '--offline=true', '--threshold=20', UNIT]);
  expect(report).toMatch(/exposure level for zonecut.service: [\d.]+ OK/);
});

test('systemd-sysusers makes its user', async () => {
  const root = await scratchFolder();
  mkdirSync(join(root, 'etc'));
  await runTool('systemd-sysusers', [`--root=${root}`, join(UNIT, '../zonecut.sysusers')]);
  expect(readFileSync(join(root, 'etc/passwd'), 'utf8')).toMatch(new RegExp(`^${setting('User')}:`));
});

async function callsIn(group: string): Promise<string[]> {
  const members = (await runTool('systemd-analyze', ['syscall-filter', group])).match(/(?<=^ +)[@\w-]+$/gm);
  return (await Promise.all(members.map((each) => (each.startsWith('@') ? callsIn(each) : each)))).flat();
}

test('its commands serve port 53 with one capability, and make only the system calls that it allows', async () => {
  const lab = await duringTest(startLab({ 'example.': { records: 'www A 192.0.2.1' } }));
  const { folder, prefix } = await install();
  const nobody = 65534;
  mkdirSync(join(folder, 'state'), { mode: 0o700 });
  chownSync(join(folder, 'state'), nobody, nobody);
  cpSync(lab.roots.rootHints, join(folder, 'root.hints'));
  cpSync(lab.roots.trustAnchors[0], join(folder, 'root.key'));
  const env = {
    PATH: '/usr/local/sbin:/usr/sbin:/usr/bin',
    ZONECUT_CONFIG: 'zonecut.yaml',
    ZONECUT_DATA_DIR: 'state',
    ZONECUT_ITERATOR_ROOT_HINTS: 'root.hints',
    ZONECUT_ITERATOR_TRUST_ANCHORS: 'root.key',
  };
  const capability = setting('AmbientCapabilities').replace('CAP_', '').toLowerCase();
  const confined = (command) => [
    ...['setpriv', `--reuid=${nobody}`, `--regid=${nobody}`, '--clear-groups', '--no-new-privs'],
    ...['inh-caps', 'ambient-caps', 'bounding-set'].map((set) => `--${set}=-all,+${capability}`),
    ...['env', '--chdir=/usr/local/sbin', ...command.split(' ')],
  ];
  await runTool('unshare', [...prefix, ...confined(setting('ExecStartPre'))], { env });

  const trace = join(folder, 'trace');
  const strace = ['strace', '--follow-forks', `--output=${trace}`];
  const child = spawn('unshare', [...prefix, ...strace, ...confined(setting('ExecStart'))], { env });
  onTestFinished(() => void child.kill('SIGKILL'));
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (log += chunk));
  await expect.poll(() => log, { timeout: 120_000 }).toContain('"ready');
  for (const option of ['+notcp', '+tcp'])
    expect(await dig({ address: '127.0.0.1', port: 53 }, option, 'www.example.')).toMatchObject({
      answer: ['www.example. A 192.0.2.1'],
      flags: expect.arrayContaining(['ad']),
    });

  const pid = Number(/"pid":(\d+)/.exec(log)[1]);
  await runTool('sh', ['-c', setting('ExecReload')], { env: { MAINPID: `${pid}` } });
  await expect.poll(() => log).toContain('"signal":"SIGHUP"');
  process.kill(pid, 'SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);

  const allowed = (await Promise.all(setting('SystemCallFilter').split(' ').map(callsIn))).flat();
  const traced = readFileSync(trace, 'utf8').split('execve("/usr/local/sbin/zonecut"')[1];
  const calls = [...new Set(traced.match(/(?<=^\d+ +)\w+(?=\()/gm))];
  expect(calls).toContain('recvmmsg');
  expect(calls.filter((call) => !allowed.includes(call))).toEqual([]);
  const families = new Set(traced.match(/(?<=socket\()AF_\w+/g));
  expect(setting('RestrictAddressFamilies').split(' ')).toEqual(expect.arrayContaining([...families]));
});
