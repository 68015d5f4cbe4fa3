import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { scannerV1 } from '@zonecut/contracts';
import { duringTest, scratchFolder } from '@zonecut/lab';
import { silentTelemetry, startAdminServer } from '@zonecut/telemetry';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { checkHost } from '../src/http/guard.ts';
import { Throttle } from '../src/http/throttle.ts';
import { startConsole } from '../src/index.ts';

const TOKEN = 'correct-horse-battery-staple';
const BEARER = { authorization: `Bearer ${TOKEN}` };

/** The server is always on loopback; `listen` is what the console is told. */
async function serve(settings = {}, listen = '127.0.0.1:8053') {
  const [bus, telemetry] = [createLocalBus(), silentTelemetry()];
  const config = parseConfig({ console: settings, admin: { listen } });
  const { folder } = await duringTest(startConsole({ config, bus, telemetry }));
  const { address, port } = await duringTest(
    startAdminServer({
      listen: { address: '127.0.0.1', port: 0 },
      log: telemetry.log,
      whyUnready: () => undefined,
      scrape: async () => '',
      localCalls: new Map(),
      folders: new Map([folder]),
    }),
  );
  async function send(method, path, headers = {}, body?) {
    const [response] = await once(
      request({ host: address, port, method, path, headers }).end(body),
      'response',
    );
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  }
  const call = (name, body, headers = {}) =>
    send(
      'POST',
      `/api/${name}`,
      { 'content-type': 'application/json', ...headers },
      typeof body === 'string' ? body : JSON.stringify(body),
    );
  return { bus, port, send, call, overview: (headers = {}) => call('overview', { range: '5m' }, headers) };
}

test('the page comes under a policy that allows nothing inline or from elsewhere', async () => {
  const { send } = await serve();
  const { status, headers } = await send('GET', '/');
  expect(status).toBe(200);
  expect(headers['content-security-policy']).toMatch(
    /^default-src 'none'; script-src 'self'; style-src 'self';.*frame-ancestors 'none'/,
  );
  expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|data:/);
  for (const path of ['/console/../package.json', '/api/constructor', '/api/'])
    expect((await send('GET', path)).status).toBe(404);
});

test('requests from other sites, and for other hosts, are refused', async () => {
  const { overview, send, port } = await serve();
  expect(
    (await overview({ origin: `http://127.0.0.1:${port}`, 'sec-fetch-site': 'same-origin' })).status,
  ).toBe(200);
  for (const headers of [
    { origin: 'https://other.example' },
    { origin: 'null' },
    { origin: `http://127.0.0.1:${port + 1}` },
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site' },
    { host: 'other.example', origin: 'http://other.example' },
    { host: 'localhost.other.example' },
    { host: '192.0.2.1' },
  ])
    expect((await overview(headers)).status, JSON.stringify(headers)).toBe(403);
  expect(await send('GET', '/', { host: 'other.example' })).toMatchObject({
    status: 403,
    body: expect.stringContaining('console.hosts'),
  });
  expect((await overview({ 'content-type': 'text/plain' })).status).toBe(415);
  expect((await send('GET', '/api/cache/flush?name=.')).status).toBe(405);
});

test.each([
  ['192.0.2.1:8053', '::ffff:192.0.2.1'],
  ['[2001:DB8:0::1]:8053', '2001:db8::1'],
  ['DNS.example.:443', '192.0.2.1'],
])('the Host %s is its own at %s', (host, arrivedAt) => {
  const access = { listensOn: '::', token: undefined };
  expect(() => checkHost({ host }, arrivedAt, { ...access, hosts: ['dns.example'] })).not.toThrow();
  expect(() => checkHost({ host }, '192.0.2.2', { ...access, hosts: [] })).toThrow('not known');
});

describe('the token', () => {
  test('without one, the API is closed beyond loopback and behind a proxy, and says why', async () => {
    const closed = { status: 403, body: expect.stringContaining('set console.token') };
    const exposed = await serve({}, '0.0.0.0:8053');
    expect(await exposed.overview()).toMatchObject(closed);
    expect((await exposed.send('GET', '/')).status).toBe(200);
    const proxied = await serve({ hosts: ['dns.example'] });
    expect(await proxied.overview({ host: 'dns.example' })).toMatchObject(closed);
    expect(await proxied.overview({ 'x-forwarded-for': '192.0.2.1' })).toMatchObject(closed);
  });

  test.each(['127.0.0.1:8053', '0.0.0.0:8053'])('once set, it is needed on %s', async (listen) => {
    const { overview } = await serve({ token: TOKEN }, listen);
    for (const authorization of ['', TOKEN, `Bearer ${TOKEN}x`, `Bearer ${TOKEN.slice(0, -1)}`])
      expect((await overview({ authorization })).status).toBe(401);
    expect((await overview(BEARER)).status).toBe(200);
    expect((await overview({ ...BEARER, origin: 'https://other.example' })).status).toBe(403);
  });

  test.each(['utf8', 'utf16le'] as const)(
    'is read from a file in %s, with a byte-order mark and CRLF',
    async (encoding) => {
      const tokenFile = join(await scratchFolder(), 'token');
      await writeFile(tokenFile, `\uFEFF${TOKEN}\r\n`, encoding);
      expect((await (await serve({ tokenFile })).overview(BEARER)).status).toBe(200);
    },
  );

  test('one that is weak or missing stops the start, and is not repeated', async () => {
    await expect(serve({ token: 'hunter2' })).rejects.toThrow(
      /^console\.token must be 16 to 256(?!.*hunter2)/,
    );
    await expect(serve({ tokenFile: join(await scratchFolder(), 'absent') })).rejects.toThrow(
      'cannot be read',
    );
  });
});

test.each([
  ['explain', '{', 400, 'not JSON'],
  ['explain', {}, 400, 'name:'],
  ['explain', { name: 'a..b' }, 400, 'a..b'],
  ['explain', { name: 'example', type: 'NOPE' }, 400, 'NOPE'],
  ['cache/flush', { name: ' ', subtree: true }, 400, 'give a domain name'],
  ['scanner/approve', { domain: 'example', proposal: '' }, 400, 'proposal:'],
  ['decode', { packet: 'abc' }, 400, 'odd'],
  ['decode', { packet: 'AAAAZ' }, 400, 'not whole base64'],
  ['scanner/children', {}, 503, 'no scanner is running'],
  ['log/entries', {}, 503, 'no translog is running'],
])('%s answers %j with %i', async (name, body, status, words) => {
  expect(await (await serve()).call(name, body)).toMatchObject({
    status,
    body: expect.stringContaining(words),
  });
});

test('a body that is too large is refused unread', async () => {
  expect((await (await serve()).call('decode', '', { 'content-length': 256 * 1024 + 1 })).status).toBe(413);
});

test("the scanner is given names in its own form, and the operator's very proposal", async () => {
  const { bus, call } = await serve();
  const approvals = [];
  await bus.serve(
    { approve: scannerV1.ScannerService.approve },
    { approve: (request) => (approvals.push(request), {}) },
  );
  expect((await call('scanner/approve', { domain: 'Bücher.Example', proposal: 'p' })).status).toBe(200);
  expect(approvals).toEqual([{ domain: 'xn--bcher-kva.example.', proposal: 'p' }]);
});

test('calls are limited in rate, and in how many are in hand', async () => {
  let now = 0;
  const throttle = new Throttle(() => now);
  const quick = () => throttle.run(async () => 'done');
  for (let sent = 0; sent < 100; sent++) await quick();
  await expect(quick()).rejects.toThrow('50 calls a second');
  now += 1000;
  expect(await quick()).toBe('done');
  for (let sent = 0; sent < 16; sent++) void throttle.run(() => new Promise(() => undefined));
  await expect(quick()).rejects.toThrow('16 calls in hand');
});
