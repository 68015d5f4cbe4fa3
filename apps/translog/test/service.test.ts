/** The service in this process, as its callers and readers see it. */

import { Status, createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { translogV1 } from '@zonecut/contracts';
import { makeHierarchy } from '@zonecut/evidence/testing';
import { scratchFolder } from '@zonecut/lab';
import { Database, StorageError } from '@zonecut/storage';
import { createLog, createMetrics } from '@zonecut/telemetry';
import { Name } from '@zonecut/wire';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startTranslog } from '../src/index.ts';
import { MTH, PATH, PROOF, download, expectSigned, hex, sizeOf } from './reference.ts';

const hierarchy = await makeHierarchy();
const ENTRIES = await Promise.all(Array.from({ length: 300 }, (_, n) => hierarchy.violation(n)));
const forged = { ...ENTRIES[0], evidence: (await (await makeHierarchy()).violation(0)).evidence };
const leafOf = (entry) => Buffer.from(translogV1.Entry.encode(entry));

async function start({ dataDir = undefined, ...translog } = {}) {
  dataDir ??= await scratchFolder();
  const anchor = join(dataDir, 'root.key');
  writeFileSync(anchor, hierarchy.trustAnchor);
  const config = parseConfig({
    dataDir,
    iterator: { trustAnchors: [anchor] },
    translog: { listen: '127.0.0.1:0', ...translog },
  });
  const lines = [];
  const log = createLog('info', { write: (line) => lines.push(JSON.parse(line)) });
  const [bus, metrics] = [createLocalBus(), createMetrics(log)];
  const service = await startTranslog({ config, bus, telemetry: { log, meter: metrics.meter } });
  onTestFinished(() => service.stop());
  const client = bus.client(translogV1.TranslogService);
  const submit = (entry) => client.submit({ entry }, { timeoutMs: 60_000 });
  return {
    ...service,
    dataDir,
    lines,
    client,
    submit,
    submitAll: (entries) => Promise.all(entries.map(submit)),
    url: lines.find(({ url }) => url)?.url.replace('/log/', ''),
    queue: await bus.queue(translogV1.Entry),
    metric: async (series) =>
      Number((await metrics.scrape()).split(`\nzonecut_translog_${series} `)[1]?.split('\n')[0]),
  };
}

test('a new log publishes the empty tree under its origin', async () => {
  const { vkey, checkpoint } = await download((await start({ origin: 'dns.example/log' })).url);
  expect(vkey).toMatch(/^dns\.example\/log\+[0-9a-f]{8}\+\S{44}\n$/);
  expect(sizeOf(checkpoint)).toBe(0);
});

test('entries share commits, and are served as tiles, bundles, proofs and search results', async () => {
  const { url, client, submitAll, metric } = await start();
  const receipts = await submitAll(ENTRIES);
  const { vkey, leaves } = await download(url);
  expect(receipts.map(({ index }) => hex(leaves[index]))).toEqual(ENTRIES.map(leafOf).map(hex));
  for (const { index, checkpoint } of receipts) expect(sizeOf(checkpoint)).toBeGreaterThan(index);
  const checkpoints = new Set(receipts.map(({ checkpoint }) => checkpoint));
  expect(checkpoints.size).toBeLessThan(ENTRIES.length);
  expectSigned(receipts[0].checkpoint, vkey, leaves);
  expect([await metric('entries'), await metric('submissions_total{result="added"}')]).toEqual([300, 300]);

  const tile = async (path) => hex(await (await fetch(`${url}/log/tile/${path}`)).arrayBuffer());
  const hashes = (from, to) =>
    leaves
      .slice(from, to)
      .map((leaf) => hex(MTH([leaf])))
      .join('');
  expect(await tile('0/000')).toBe(hashes(0, 256));
  expect(await tile('0/000.p/3')).toBe(hashes(0, 3));
  expect(await tile('0/001.p/44')).toBe(hashes(256, 300));
  expect(await tile('1/000.p/1')).toBe(hex(MTH(leaves.slice(0, 256))));

  const included = await client.inclusionProof({ index: 17, treeSize: 0 });
  expect([included.treeSize, hex(included.entry)]).toEqual([300, hex(leaves[17])]);
  expect(included.hashes.map(hex)).toEqual(PATH(17, leaves).map(hex));
  const consistent = await client.consistencyProof({ oldSize: 17, treeSize: 290 });
  expect(consistent.hashes.map(hex)).toEqual(PROOF(17, leaves.slice(0, 290)).map(hex));

  const search = async (zone, start = 0, limit = 0) => {
    const { leaves, next } = await client.search({ zone: Name.parse(zone).toBytes(), start, limit });
    return [leaves.map(({ index }) => index), next];
  };
  expect(await search('CHILD7.example.')).toEqual([[receipts[7].index], 300]);
  expect(await search('example.', 10, 2)).toEqual([[10, 11], 12]);
  expect(await search('example.', 0, 1000)).toEqual([[...Array(50).keys()], 50]);
  expect(await search('.', 298)).toEqual([[298, 299], 300]);
  for (const nothing of [['.', 999], ['ample.'], ['a.www.child7.example.']])
    expect(await search(...nothing)).toEqual([[], 300]);
});

test('a fact is logged once: in one batch, signed anew, and after a restart', async () => {
  const first = await start();
  const receipts = await first.submitAll([ENTRIES[0], await hierarchy.violation(0)]);
  expect(receipts.map(({ index, duplicate }) => [index, duplicate]).sort()).toEqual([
    [0, false],
    [0, true],
  ]);
  await first.stop();
  const { submit } = await start({ dataDir: first.dataDir });
  expect(await submit(ENTRIES[0])).toEqual({ ...receipts[0], duplicate: true });
});

test('a bad request gets a status and a reason', async () => {
  const { client, submit } = await start();
  await submit(ENTRIES[0]);
  for (const [call, status, reason] of [
    [() => submit(undefined), Status.INVALID_ARGUMENT, /no entry/],
    [() => submit(forged), Status.INVALID_ARGUMENT, /anchor|DS/],
    [() => client.search({ zone: Buffer.of(9, 1), start: 0, limit: 0 }), Status.INVALID_ARGUMENT, /^zone: /],
    [() => client.inclusionProof({ index: 1, treeSize: 0 }), Status.OUT_OF_RANGE, /no entry 1/],
    [() => client.inclusionProof({ index: 0, treeSize: 2 }), Status.OUT_OF_RANGE, /1 entries, not 2/],
    [() => client.consistencyProof({ oldSize: 2, treeSize: 0 }), Status.OUT_OF_RANGE, /cannot grow/],
  ])
    await expect(call()).rejects.toMatchObject({ status, message: expect.stringMatching(reason) });
});

test('beyond 1,024 waiting entries it is busy', async () => {
  const { submit } = await start();
  const malformed = { ...ENTRIES[0], evidence: undefined };
  const statuses = await Promise.all(
    Array.from({ length: 1025 }, () => submit(malformed).catch(({ status }) => status)),
  );
  expect(statuses.slice(-2)).toEqual([Status.INVALID_ARGUMENT, Status.RESOURCE_EXHAUSTED]);
});

test('from the queue, an invalid entry is dropped, and one whose write failed comes again', async () => {
  const { queue, url, lines, metric } = await start();
  const commit = vi.spyOn(Database.prototype, 'transaction').mockImplementationOnce(() => {
    throw new StorageError('failed', 'no space');
  });
  onTestFinished(() => commit.mockRestore());
  for (const entry of [forged, ENTRIES[1]]) await queue.push(entry);

  await expect.poll(() => metric('entries')).toBe(1);
  expect((await download(url)).leaves).toEqual([leafOf(ENTRIES[1])]);
  for (const result of ['invalid', 'failed'])
    expect(await metric(`submissions_total{result="${result}"}`)).toBe(1);
  expect(
    lines
      .filter(({ level }) => level === 'warn')
      .map(({ msg }) => msg)
      .sort(),
  ).toEqual(['entry refused', expect.stringMatching(/will try again: no space/)]);
});

test('a full log takes nothing new, and still answers', async () => {
  const { submit, submitAll, queue, url, metric } = await start({ maxBytes: '64KiB' });
  let added = 0;
  for (; (await metric('bytes')) < 65_536; added += 5) await submitAll(ENTRIES.slice(added, added + 5));
  await expect(submit(ENTRIES[added])).rejects.toMatchObject({ status: Status.RESOURCE_EXHAUSTED });
  expect((await submit(ENTRIES[0])).duplicate).toBe(true);
  await queue.push(ENTRIES[added]);
  await expect.poll(() => metric('dropped_total')).toBe(1);
  expect((await download(url)).leaves).toHaveLength(added);
});

test('the public address serves the files of the log, and nothing else', async () => {
  const { url, submit } = await start();
  await submit(ENTRIES[0]);
  const headers = async (path, options = {}) =>
    Object.fromEntries((await fetch(url + path, options)).headers);
  expect(await headers('/log/checkpoint')).toMatchObject({
    'content-type': 'text/plain; charset=utf-8',
    'cache-control': 'no-store',
  });
  const bundle = '/log/tile/entries/000.p/1';
  expect(await headers(bundle, { method: 'HEAD' })).toMatchObject({
    'content-type': 'application/octet-stream',
    'content-encoding': 'gzip',
    'cache-control': expect.stringContaining('immutable'),
  });
  expect(await headers(bundle, { headers: { 'accept-encoding': 'gzip;q=0' } })).not.toHaveProperty(
    'content-encoding',
  );

  const tiles = ['0/000', '0/000.p/2', '0/001.p/1', '1/000.p/1', '63/000', '0/0', 'entries/000', '0/000.p/0'];
  for (const path of [
    '/metrics',
    '/explain',
    '/log/',
    '/log/key.pem',
    ...tiles.map((tile) => `/log/tile/${tile}`),
  ])
    expect(
      await fetch(url + path).then(({ status, headers }) => [status, headers.get('cache-control')]),
      path,
    ).toEqual([404, 'no-store']);
  expect((await fetch(`${url}/log/checkpoint`, { method: 'POST' })).status).toBe(405);

  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  await once(socket, 'connect');
  const get = (path, more = '') => `GET ${path} HTTP/1.1\r\nHost: log\r\n${more}\r\n`;
  socket.write(get(bundle) + get(bundle) + get('/log/vkey', 'Connection: close\r\n'));
  expect((await text(socket)).match(/HTTP\/1\.1 200/g)).toHaveLength(3);
});

test('a public address that is in use is named', async () => {
  const listen = new URL((await start()).url).host;
  await expect(start({ listen })).rejects.toThrow(`translog.listen ${listen} is in use`);
});

test('damage to an old entry is found unasked, and stops everything', async () => {
  const first = await start();
  await first.submit(ENTRIES[0]);
  await first.submitAll(ENTRIES.slice(1, 258));
  await first.stop();
  const path = join(first.dataDir, 'translog/log.db');
  const bytes = readFileSync(path);
  bytes[bytes.indexOf(ENTRIES[0].evidence.rrsets[0].signatures[0]) + 20] ^= 1;
  writeFileSync(path, bytes);

  const { halted, submit, url, queue, metric } = await start({ dataDir: first.dataDir });
  expect((await halted).message).toContain(`${path} is damaged: entry 0 does not match its hash`);
  await expect(submit(ENTRIES[299])).rejects.toMatchObject({ status: Status.FAILED_PRECONDITION });
  const response = await fetch(`${url}/log/checkpoint`);
  expect([response.status, await response.text()]).toEqual([503, expect.not.stringContaining(path)]);
  await queue.push(ENTRIES[299]);
  await expect.poll(() => metric('dropped_total')).toBe(1);
  expect(await metric('up')).toBe(0);
});
