/** `zonecut/client` on a real NATS, with the test as the services. */

import { connectNats } from '@zonecut/bus';
import * as contracts from '@zonecut/contracts';
import { duringTest, startNats, startScripted } from '@zonecut/lab';
import { readFileSync, readdirSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import {
  Status,
  StatusError,
  Stub,
  connect,
  decodeLogEntry,
  nameToText,
  recordsOf,
} from '../src/public/main.ts';

const { cacheV1, iteratorV1, scannerV1 } = contracts;
const WIRE_NAME = Buffer.from('\x03www\x07example\x00');
const empty = (type) => type.decode(new Uint8Array());

let nats, bus, zonecut;
const onError = vi.fn();
beforeAll(async () => {
  nats = await startNats();
  [bus, zonecut] = [await connectNats(nats.url), await connect(nats.url, { onError })];
});
afterAll(async () => {
  await Promise.all([zonecut.close(), bus.close()]);
  await nats.stop();
});

async function serve(service, handler, options?) {
  const handlers = Object.entries(service).map(([name, { response }]) => [
    name,
    async (...args) => ({ ...empty(response), ...(await handler(...args)) }),
  ]);
  await duringTest(bus.serve(service, Object.fromEntries(handlers), options));
  return handler;
}

test.each([
  [{ name: 'www.example', type: 'aaaa' }, WIRE_NAME, 28],
  [{ name: WIRE_NAME, type: 28, checkingDisabled: undefined }, WIRE_NAME, 28],
  [{ name: 'bücher.', type: 'TYPE65280' }, Buffer.from('\x0dxn--bcher-kva\x00'), 65280],
])('the request %o arrives in wire format, with defaults', async (request, name, type) => {
  const handler = await serve(iteratorV1.IteratorService, vi.fn());
  await zonecut.iterator.resolve(request);
  expect(handler.mock.calls[0][0]).toMatchObject({ name, type, checkingDisabled: false, proxyControl: [] });
});

test.each([
  [{ name: 'a..example', type: 'A' }, /name: .*label is empty/],
  [{ name: 7, type: 'A' }, 'name: must be a Uint8Array'],
  [{ name: 'example', type: 'AAA' }, /type: .*AAA/],
  [{ name: 'example', type: 1.5 }, 'type: a type must be text'],
  [{ name: 'example', qtype: 'A' }, 'there is no field "qtype"; it has name, type,'],
  [{ name: 'example', type: 'A', checkingDisabled: 'no' }, 'checkingDisabled: must be a boolean'],
  [{ name: 'example' }, 'type is required'],
  [
    { name: 'example', type: 'A', clientSubnet: { adress: WIRE_NAME } },
    'clientSubnet: there is no field "adress"',
  ],
  [{ name: 'example', type: 'A', proxyControl: ['encrypted'] }, 'proxyControl[0]: must be a Uint8Array'],
  ['example', 'must be an object'],
])('the request %o is refused, with its fault', async (request, fault) => {
  const call = zonecut.iterator.resolve(request);
  await expect(call).rejects.toThrow(fault);
  await expect(call).rejects.toMatchObject({ status: Status.INVALID_ARGUMENT });
});

test("a call ends with the server's status, at its deadline, or when it is cancelled", async () => {
  await expect(zonecut.scanner.getStatus({})).rejects.toMatchObject({ status: Status.UNAVAILABLE });
  let release;
  const held = new Promise((resolve) => (release = resolve));
  await serve(scannerV1.ScannerService, ({ domain }) => {
    if (domain === 'gone.') throw new StatusError(Status.NOT_FOUND, 'no such child');
    return held;
  });
  const statusOf = (domain, options?) =>
    zonecut.scanner.getChild({ domain }, options).catch(({ status }) => status);
  const cancel = new AbortController();
  const outcomes = [
    statusOf('gone.'),
    statusOf('a.', { timeoutMs: 1 }),
    statusOf('a.', { signal: cancel.signal }),
  ];
  cancel.abort();
  expect(await Promise.all(outcomes)).toEqual([Status.NOT_FOUND, Status.DEADLINE_EXCEEDED, Status.CANCELLED]);
  release();
});

test('a cache is called by the name of its shard', async () => {
  await serve(cacheV1.CacheService, () => ({ removed: 3 }), { instance: 'left' });
  expect(await zonecut.cache('left').flush({ name: 'example' })).toMatchObject({ removed: 3 });
  await expect(zonecut.cache('right').flush({ name: 'example' })).rejects.toThrow('nothing serves');
});

test('a listener hears events until it is stopped, and its failure is reported', async () => {
  const listener = vi.fn().mockRejectedValue(new Error('mine'));
  const subscription = await zonecut.subscribe('Flushed', listener);
  bus.publish(cacheV1.Flushed, { name: WIRE_NAME, subtree: true });
  await expect.poll(() => onError.mock.lastCall?.[0].cause.message).toBe('mine');
  await subscription.stop();
  expect(nameToText(listener.mock.lastCall[0].name)).toBe('www.example.');
  await expect(zonecut.subscribe('toString', listener)).rejects.toThrow('the events are Change,');
});

test('a change that was queued earlier comes until its handler succeeds', async () => {
  await (await bus.queue(scannerV1.Change)).push({ ...empty(scannerV1.Change), id: 'one' });
  const handler = vi.fn().mockRejectedValueOnce(new Error('not now'));
  await duringTest(zonecut.consumeChanges(handler));
  await expect.poll(() => handler.mock.calls.map(([{ id }]) => id)).toEqual(['one', 'one']);
});

test.each([
  undefined,
  '',
  '127.0.0.1:4222',
  'http://user:secret@127.0.0.1',
  'nats://user:secret@[',
  'nats://',
])('the URL %j is refused, and not repeated', async (url) => {
  await expect(connect(url)).rejects.toEqual(
    new StatusError(Status.INVALID_ARGUMENT, 'the URL must be nats://HOST[:PORT] or tls://HOST[:PORT]'),
  );
});

test('RRsets become records with the TTL that is left, and bad data a TypeError', () => {
  const rrset = {
    name: WIRE_NAME,
    type: 1,
    rdatas: [Uint8Array.of(192, 0, 2, 1)],
    signatures: [],
    expiresAt: 0,
  };
  expect(recordsOf([rrset])).toEqual([{ name: 'www.example.', type: 'A', ttl: 0, data: '192.0.2.1' }]);
  expect(() => nameToText(Uint8Array.of(3, 1))).toThrow(TypeError);
  expect(() => decodeLogEntry(Uint8Array.of(0x12, 9))).toThrow(TypeError);
  expect(() => new Stub({ policies: ['paranoid'] })).toThrow(TypeError);
});

test.each([
  { authentication: 'PKIX' },
  { maxScope: 'lan' },
  { policy: ['authenticated'] },
  { timeoutMs: -1 },
])('a stub is not made with %o, which could weaken it', (options) =>
  expect(() => new Stub(options)).toThrow(TypeError),
);

test("a stub's query can be cancelled", async () => {
  const cancel = new AbortController();
  const server = await duringTest(startScripted(() => cancel.abort(new Error('enough'))));
  const stub = new Stub({ server: `udp://${server.address}` });
  onTestFinished(() => stub.close());
  await expect(stub.query('www.example', 'A', { signal: cancel.signal })).rejects.toThrow('enough');
});

test('the manual lists every subject, and no other', () => {
  const rows = [
    ...readFileSync('docs/subjects.md', 'utf8').matchAll(/^\| `(\S+)` +\|(?: `(\w+)` +\| `(\w+)`)?/gm),
  ];
  const nameOf = ({ subject }) => subject.split('.').at(-1);
  const calls = Object.values(contracts)
    .flatMap((area) => Object.entries(area))
    .filter(([name]) => name.endsWith('Service'))
    .flatMap(([name, service]) =>
      Object.values(service).map(({ subject, request, response }) =>
        [name === 'CacheService' ? `${subject}.SHARD` : subject, nameOf(request), nameOf(response)].join(' '),
      ),
    );
  const uses = readdirSync('apps', { recursive: true })
    .filter((file) => /\/src\/.*(?<!\.test)\.ts$/.test(file))
    .flatMap((file) => [
      ...readFileSync(`apps/${file}`, 'utf8').matchAll(/\.(publish|subscribe|queue)\((\w+V\d)\.(\w+)/g),
    ])
    .map(([, use, area, name]) => contracts[area][name].subject + (use === 'queue' ? '.queue' : ''));
  expect(rows.map((row) => row.slice(1).join(' ').trim()).sort()).toEqual(
    [...calls, ...new Set(uses)].sort(),
  );
});
