/** The image as buildah runs it, with nothing of the chart. */

import { claimHost, dig, duringTest, runTool, scratchFolder, startLab } from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { openImage } from './pod.ts';

let image;
beforeAll(async () => void (image = await openImage()));

const run = (command, options = []) => [
  ...image.storage,
  'run',
  '--isolation=chroot',
  ...options,
  'zonecut',
  '--',
  ...command,
];

test('it has Node 24 and both native packages, and none of the tools that built it', async () => {
  const script = `require('koffi'); import('@matrixai/quic').then(() => console.log(process.version))`;
  expect(await runTool('buildah', run(['node', '-e', script], ['--workingdir=/opt/zonecut']))).toMatch(
    /^v24\./,
  );
  expect(readdirSync(join(image.root, 'opt/zonecut/node_modules'))).not.toContain('typescript');
});

test('its own command resolves without being root, refuses a public client, and stops on SIGTERM', async () => {
  const lab = await duringTest(startLab({ 'example.': { records: 'www A 192.0.2.1' } }));
  const folder = await scratchFolder();
  chmodSync(folder, 0o755);
  cpSync(lab.roots.rootHints, join(folder, 'root.hints'));
  cpSync(lab.roots.trustAnchors[0], join(folder, 'root.key'));
  const options = [
    `--volume=${folder}:/lab:ro`,
    '--env=ZONECUT_ITERATOR_ROOT_HINTS=/lab/root.hints',
    '--env=ZONECUT_ITERATOR_TRUST_ANCHORS=/lab/root.key',
  ];
  const outsider = (await claimHost()).ipv4;
  const child = spawn('buildah', run([...image.config.Entrypoint, ...image.config.Cmd], options), {
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  onTestFinished(() => void child.kill());
  let log = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (log += text));
  await expect.poll(() => log, { timeout: 60_000 }).toContain('"ready');
  const pid = /"pid":(\d+)/.exec(log)[1];
  expect(await runTool('cat', [`/proc/${pid}/status`])).toMatch(/^Uid:\s+10053\s[^]*^CapEff:\s+0+$/m);

  const server = { address: '127.0.0.1', port: 5300 };
  expect(await dig(server, 'www.example.')).toMatchObject({
    answer: ['www.example. A 192.0.2.1'],
    flags: expect.arrayContaining(['ad']),
  });
  expect(await dig(server, '-b', outsider, '+tcp', 'www.example.')).toMatchObject({ status: 'REFUSED' });
  expect((await fetch('http://127.0.0.1:8053/log/checkpoint')).status).toBe(200);

  process.kill(Number(pid), 'SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
  expect(log).not.toMatch(/"level":"(warn|error)"/);
});
