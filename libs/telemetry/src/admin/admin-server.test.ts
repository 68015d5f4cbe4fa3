import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { HttpError, startAdminServer } from '../index.ts';
import { checkLocalCall } from './local-call.ts';

const PROTOBUF = { 'content-type': 'application/x-protobuf' };
let server, options, call;

beforeEach(async () => {
  call = vi.fn(async (body) => body.toReversed());
  options = {
    listen: { address: '127.0.0.1', port: 0 },
    log: { error: vi.fn() },
    whyUnready: vi.fn(),
    scrape: async () => 'up 1\n',
    localCalls: new Map([['/call', call]]),
  };
  server = await startAdminServer(options);
});
afterEach(() => server.stop());

async function send(method, path, headers = {}, body = undefined) {
  const outgoing = request({ host: server.address, port: server.port, method, path, headers, agent: false });
  const [reply] = await once(outgoing.end(body), 'response');
  return { status: reply.statusCode, headers: reply.headers, body: await text(reply) };
}

const dial = () => connect(server.port, server.address).on('error', () => {});

test('/readyz follows the process, and /healthz does not', async () => {
  expect(await send('GET', '/readyz?probe')).toMatchObject({ status: 200, body: 'ready\n' });
  options.whyUnready.mockReturnValue('stopping');
  expect(await send('GET', '/readyz')).toMatchObject({ status: 503, body: 'stopping\n' });
  expect(await send('HEAD', '/healthz')).toMatchObject({ status: 200, body: '' });
});

test("/metrics has Prometheus's content type", async () => {
  const { headers, body } = await send('GET', '/metrics');
  expect([headers['content-type'], body]).toEqual(['text/plain; version=0.0.4; charset=utf-8', 'up 1\n']);
});

test('other paths and methods, and oversized headers, are refused', async () => {
  expect((await send('GET', '/')).status).toBe(404);
  expect(await send('POST', '/metrics')).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD' } });
  expect((await send('GET', '/healthz', { cookie: 'x'.repeat(9000) })).status).toBe(431);
});

test('a port in use rejects the start', async () => {
  await expect(startAdminServer({ ...options, listen: server })).rejects.toMatchObject({
    code: 'EADDRINUSE',
  });
});

test('idle connections give way to a probe, the longest idle first, and the rest time out', async () => {
  const slow = [];
  while (slow.length < 64) {
    slow.push(dial());
    await once(slow.at(-1), 'connect');
  }
  for (const socket of slow.slice(1)) socket.write('GET /healthz HTTP/1.1\r\n');
  const replies = Promise.all(slow.map((socket) => text(socket)));
  expect((await send('GET', '/healthz')).status).toBe(200);

  const [evicted, ...others] = await replies;
  expect(evicted).toBe('');
  for (const reply of others) expect(reply).toContain(' 408 ');
});

test('connections that wait for an answer keep their places', async () => {
  let release;
  call.mockReturnValue(new Promise((resolve) => (release = resolve)));
  const waiting = Array.from({ length: 64 }, () => send('POST', '/call', PROTOBUF, 'a'));
  await expect.poll(() => call.mock.calls.length).toBe(64);
  expect(await text(dial())).toBe('');

  release(Buffer.from('done'));
  for (const { body } of await Promise.all(waiting)) expect(body).toBe('done');
});

describe('a local call', () => {
  test.each(['127.0.0.1:8053', 'LocalHost', '[::1]:8053'])('is answered for the host %s', async (host) => {
    expect(await send('POST', '/call', { ...PROTOBUF, host }, 'abc')).toMatchObject({
      status: 200,
      body: 'cba',
    });
  });

  test.each([
    [{ host: 'rebound.example:8053' }, 403],
    [{ host: '127.0.0.1.rebound.example' }, 403],
    [{ origin: 'https://site.example' }, 403],
    [{ origin: 'null' }, 403],
    [{ 'sec-fetch-site': 'cross-site' }, 403],
    [{ 'x-forwarded-for': '192.0.2.1' }, 403],
    [{ 'content-type': 'text/plain' }, 415],
    [{ 'transfer-encoding': 'chunked' }, 411],
    [{ 'content-length': '4097' }, 413],
  ])('with %o gets %i', async (headers, status) => {
    expect((await send('POST', '/call', { ...PROTOBUF, ...headers }, 'abc')).status).toBe(status);
    expect(call).not.toHaveBeenCalled();
  });

  test.each(['GET', 'OPTIONS'])('cannot be made or granted with %s', async (method) => {
    const { status, headers } = await send(method, '/call', { origin: 'https://site.example' });
    expect([status, headers['access-control-allow-origin']]).toEqual([405, undefined]);
  });

  test('is only for clients on loopback', () => {
    const check = (client) => () =>
      checkLocalCall(client, { ...PROTOBUF, host: 'localhost', 'content-length': '0' });
    for (const client of ['127.8.8.8', '::1', '::ffff:127.0.0.1']) expect(check(client)).not.toThrow();
    for (const client of ['192.0.2.1', '::ffff:192.0.2.1', '2001:db8::1', undefined])
      expect(check(client)).toThrow('only clients on loopback');
  });

  test("shows the client a refusal, but keeps a bug's details for the log", async () => {
    call.mockRejectedValueOnce(new HttpError(400, 'bad name')).mockRejectedValueOnce(new Error('details'));
    expect(await send('POST', '/call', PROTOBUF, 'a')).toMatchObject({ status: 400, body: 'bad name\n' });
    const { status, body } = await send('POST', '/call', PROTOBUF, 'a');
    expect([status, body.includes('details')]).toEqual([500, false]);
    expect(options.log.error).toHaveBeenCalledOnce();
  });
});
