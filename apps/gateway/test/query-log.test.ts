import { once } from 'node:events';
import { existsSync, readFileSync, readdirSync, renameSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { dig, runTool, scratchFolder } from '@zonecut/lab';
import { expect, it, onTestFinished } from 'vitest';
import { LogOutput } from '../src/query-log/output.ts';
import { ask, hex } from './clients.ts';
import { address, start, until } from './gateway.ts';
import { fileOf } from './policy.ts';

const linesOf = (file) =>
  readFileSync(file, 'utf8')
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const readDnstap = async (file) =>
  (await runTool('dnstap-read', [file]))
    .trim()
    .split('\n')
    .map((line) => line.split(' '))
    .map((words) => [words[2], ...words.slice(-3, -2), words.at(-1)].join(' '));

it('logs misses, hits and blocks as JSON lines, and follows a rotation', async () => {
  const file = join(await scratchFolder(), 'log');
  const gateway = await start(address, { queryLog: { file }, blocklists: [await fileOf('ads.example')] });
  await dig(gateway.udp, 'a\\010"b.example');
  await dig(gateway.tcp, 'A\\010"b.example', '+tcp');
  await gateway.reaches('query_log_entries_total{outcome="written"}', 2);
  renameSync(file, `${file}.1`);
  await gateway.reload();
  await until(() => existsSync(file));
  await dig(gateway.udp, 'ads.example', 'AAAA');
  await gateway.stop();

  const common = { client: '127.0.0.1', name: 'a\\010\\"b.example.', type: 'A', answer: ['A 192.0.2.1'] };
  expect(linesOf(`${file}.1`)).toMatchObject([
    { ...common, protocol: 'udp', rcode: 'NOERROR', hit: false },
    { ...common, protocol: 'tcp', rcode: 'NOERROR', hit: true },
  ]);
  expect(linesOf(file)).toMatchObject([{ type: 'AAAA', rcode: 'NXDOMAIN', errors: [{ code: 15 }] }]);
});

it('writes dnstap that dnstap-read reads, and keeps the file of an earlier run', async () => {
  const file = join(await scratchFolder(), 'log');
  for (const name of ['first', 'second']) {
    const gateway = await start(address, { queryLog: { file, format: 'dnstap' } });
    await dig(gateway.udp, `${name}.example`);
    await gateway.reload();
    await dig(gateway.tcp, `${name}.example`, '+tcp');
    await gateway.stop();
  }
  const entries = (name) =>
    ['CQ UDP', 'CR UDP', 'CQ TCP', 'CR TCP'].map((kind) => `${kind} ${name}.example/IN/A`);
  const files = readdirSync(dirname(file))
    .sort()
    .map((name) => join(dirname(file), name));
  expect(await Promise.all(files.map(readDnstap))).toEqual([entries('second'), entries('first')]);
});

it('holds entries for a collector that comes up late, and shakes hands with it', async () => {
  const socket = join(await scratchFolder(), 'socket');
  const gateway = await start(address, { queryLog: { socket, format: 'dnstap' } });
  await ask(gateway.udp, 'a.example');
  await until(() => gateway.logged.join('').includes('query log is not being written'));

  const contentType = `00000001 00000016 ${Buffer.from('protobuf:dnstap.Dnstap').toString('hex')}`;
  const [ready, accept] = [4, 1].map((type) => hex(`00000000 00000022 0000000${type} ${contentType}`));
  let received = Buffer.alloc(0);
  const collector = createServer((connection) =>
    connection.on('data', (chunk) => {
      received = Buffer.concat([received, chunk]);
      if (received.equals(ready)) connection.write(accept);
    }),
  );
  onTestFinished(() => void collector.close());
  await once(collector.listen(socket), 'listening');
  await gateway.stop();

  expect(received.subarray(-12)).toEqual(hex('00000000 00000004 00000003'));
  const stream = await fileOf(received.subarray(ready.length));
  expect(await readDnstap(stream)).toEqual(['CQ UDP a.example/IN/A', 'CR UDP a.example/IN/A']);
});

it('sends JSON lines over TCP, and connects again when the collector hangs up', async () => {
  const names = [];
  let closed = 0;
  const collector = createServer((connection) => {
    connection.on('close', () => closed++);
    createInterface(connection).on('line', (line) => {
      names.push(JSON.parse(line).name);
      connection.end();
    });
  });
  onTestFinished(() => void collector.close());
  await once(collector.listen(0, '127.0.0.1'), 'listening');
  const gateway = await start(address, { queryLog: { tcp: `127.0.0.1:${collector.address().port}` } });
  for (const [index, name] of ['a.example', 'b.example'].entries()) {
    await ask(gateway.udp, name);
    await until(() => closed > index);
  }
  expect(names).toEqual(['a.example.', 'b.example.']);
});

it('drops and counts whole entries that do not fit its buffer', async () => {
  let written = '';
  const sink = {
    write: async (octets) => void (written += Buffer.from(octets)),
    isObsolete: async () => false,
    close: async () => undefined,
  };
  const output = new LogOutput(
    async () => sink,
    16,
    () => undefined,
  );
  for (const entry of ['aaa', 'bbb', 'ccc', 'dd']) output.write(Buffer.from(entry));
  await output.stop();
  expect([written, output.entries]).toEqual(['aaabbbdd', { written: 3, dropped: 1 }]);
});
