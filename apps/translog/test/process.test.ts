/** The built program: killed under load, and started twice. */

import { connectNats } from '@zonecut/bus';
import { translogV1 } from '@zonecut/contracts';
import { makeHierarchy } from '@zonecut/evidence/testing';
import { claimPort, dig, duringTest, runZonecut, scratchFolder, startNats, startZonecut } from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { once, setMaxListeners } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { download, expectSigned, hex } from './reference.ts';

const hierarchy = await makeHierarchy();
const leafOf = (entry) => hex(translogV1.Entry.encode(entry));
const pidOf = (zonecut) => JSON.parse(zonecut.log().split('\n')[0]).pid;

test('after kill -9 under load, every acknowledged entry is in its place, and every checkpoint holds', async () => {
  const nats = await duringTest(startNats());
  const anchor = join(await scratchFolder(), 'root.key');
  writeFileSync(anchor, hierarchy.trustAnchor);
  const settings = { bus: { url: nats.url }, iterator: { trustAnchors: [anchor] } };
  const zonecut = await duringTest(startZonecut(settings, ['translog']));
  const bus = await connectNats(nats.url, { name: 'test' });
  onTestFinished(() => bus.close());
  const client = bus.client(translogV1.TranslogService);

  const [acknowledged, checkpoints] = [new Map(), new Set()];
  let count = 0;
  for (const receipts of [40, 110, 170]) {
    const [goal, killed] = [acknowledged.size + receipts, new AbortController()];
    setMaxListeners(32, killed.signal);
    const submitter = async () => {
      while (!killed.signal.aborted) {
        const entry = await hierarchy.violation(count++);
        const receipt = await client
          .submit({ entry }, { timeoutMs: 30_000, signal: killed.signal })
          .catch((error) => {
            if (!killed.signal.aborted) throw error;
          });
        if (!receipt) return;
        acknowledged.set(leafOf(entry), receipt.index);
        checkpoints.add(receipt.checkpoint);
        if (acknowledged.size !== goal) continue;
        process.kill(pidOf(zonecut), 'SIGKILL');
        killed.abort();
      }
    };
    await Promise.all(Array.from({ length: 32 }, submitter));
    await zonecut.restart();
  }

  const queued = await hierarchy.violation(count++);
  const { leaves: before } = await download(zonecut.adminUrl);
  await (await bus.queue(translogV1.Entry)).push(queued);
  await expect.poll(() => zonecut.metric('zonecut_translog_entries')).toBe(before.length + 1);

  const { vkey, leaves } = await download(zonecut.adminUrl);
  expect(hex(leaves.at(-1))).toBe(leafOf(queued));
  expect([...acknowledged.values()].map((index) => hex(leaves[index]))).toEqual([...acknowledged.keys()]);
  for (const checkpoint of checkpoints) expectSigned(checkpoint, vkey, leaves);

  // Alone in its process, a log that halts ends it. The entry that it could not take waits for the next.
  const last = await hierarchy.violation(count++);
  const file = join(zonecut.dataDir, 'translog/checkpoint');
  const saved = await (await fetch(`${zonecut.adminUrl}/log/checkpoint`)).text();
  rmSync(file);
  await (await bus.queue(translogV1.Entry)).push(last);
  await expect
    .poll(zonecut.log)
    .toMatch(/^the transparency log has stopped: .*checkpoint was changed or removed/m);
  writeFileSync(file, saved);
  await zonecut.restart();
  await expect.poll(() => zonecut.metric('zonecut_translog_entries')).toBe(leaves.length + 1);
});

test('a second writer ends if it is alone, and goes on resolving if it is not', async () => {
  const first = await duringTest(startZonecut());
  const complaint = `${first.dataDir}/translog/log.db is in use by another process; a log has one writer`;
  const [port, admin] = [await claimPort(), `127.0.0.1:${await claimPort()}`];
  const env = {
    ZONECUT_DATA_DIR: first.dataDir,
    ZONECUT_ADMIN_LISTEN: admin,
    ZONECUT_GATEWAY_LISTEN: `udp://127.0.0.1:${port}`,
  };
  const alone = await runZonecut(['run', 'translog'], { env });
  expect(alone).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining(complaint) });
  expect(alone.stderr).toMatch(/^.+\n$/);

  const second = spawn(process.execPath, ['dist/zonecut.js', 'run'], { env });
  onTestFinished(() => second.kill('SIGKILL'));
  let log = '';
  second.stdout.on('data', (text) => (log += text));
  await expect.poll(() => log).toContain('"ready');
  expect(log).toContain(complaint);
  expect((await dig({ address: '127.0.0.1', port }, 'localhost.')).status).toBe('NOERROR');
  expect((await fetch(`http://${admin}/log/checkpoint`)).status).toBe(503);
  second.kill();
  expect(await once(second, 'close')).toEqual([0, null]);
  expect((await download(first.adminUrl)).leaves).toEqual([]);
});
