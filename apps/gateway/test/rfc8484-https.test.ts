import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import { Flag, Rcode, decodeMessage } from '@zonecut/wire';
import { describe, expect, it, onTestFinished } from 'vitest';
import { edns, query } from './clients.ts';
import { DNS_MESSAGE, withCertificate } from './encrypted.ts';
import { address, gate, nameOf, response, rrset, text, until } from './gateway.ts';

const { pki, startEncrypted, curl } = withCertificate();

const POST = ['-H', `content-type: ${DNS_MESSAGE}`];
const get = (message: Uint8Array) => `?dns=${Buffer.from(message).toString('base64url')}`;

/** RFC 8484 §4.1.1: www.example.com. A. */
const EXAMPLE = '?dns=AAABAAABAAAAAAAAA3d3dwdleGFtcGxlA2NvbQAAAQAB';

describe.each(['2', '1.1'])('over HTTP/%s', (version) => {
  const flag = `--http${version}`;

  it('answers GET and POST on the path of the listener', async () => {
    const { https } = await startEncrypted(address, { listen: ['https://127.0.0.1:0/private/q'] });
    const replies = [
      await curl(https, EXAMPLE, [flag]),
      await curl(https, '', [flag, ...POST], query('www.example.com', { id: 0, edns: undefined })),
    ];
    for (const reply of replies) {
      const headers = { 'content-type': DNS_MESSAGE, 'content-length': '49' };
      expect(reply).toMatchObject({ version, status: 200, headers });
      expect([...decodeMessage(reply.body).answer[0]!.rdata]).toEqual([192, 0, 2, 1]);
    }
    expect((await curl(https, `/dns-query${EXAMPLE}`, [flag])).status).toBe(404);
  });

  it('gives each fault its status', async () => {
    const { https, requests } = await startEncrypted();
    const huge = Buffer.alloc(65_536);
    const cases = [
      [405, EXAMPLE, ['-X', 'PUT']],
      [405, EXAMPLE, ['--head']],
      [400, '', []],
      [400, '?dns=', []],
      [400, '?dns=AAAB', []],
      [400, `${EXAMPLE}%2B/==`, []],
      [400, `${EXAMPLE}&dns=AAAB`, []],
      [400, '', POST, Buffer.of()],
      [400, '', POST, query('a.', { flags: Flag.QR })],
      [406, EXAMPLE, ['-H', 'accept: text/html']],
      [406, EXAMPLE, ['-H', `accept: */*, ${DNS_MESSAGE};q=0`]],
      [413, '', POST, huge],
      [413, '', [...POST, '-H', 'transfer-encoding: chunked'], huge],
      [415, '', [], query('a.')],
      [400, '?name=a..b', []],
      [400, '?name=a&type=NOPE', []],
      [400, '?name=a&do=perhaps', []],
      [406, '?name=a', ['-H', `accept: ${DNS_MESSAGE}`]],
    ];
    for (const [status, target, args, body] of cases) {
      const reply = await curl(https, target, [flag, ...args], body);
      expect(reply.status, `${target} ${args}`).toBe(status);
      expect(reply.headers.allow).toBe(status === 405 ? 'GET, POST' : undefined);
    }
    expect(requests).toEqual([]);
  });

  it('answers a query that is in flight when it stops', async () => {
    const { script, release } = gate();
    const { https, requests, stop } = await startEncrypted(script);
    const reply = curl(https, get(query('slow.')), [flag]);
    await until(() => requests.length === 1);
    const stopped = stop();
    release();
    expect(decodeMessage((await reply).body).answer).toHaveLength(1);
    await stopped;
  });
});

it('lets HTTP caches keep a response no longer than its records, and any rcode is a 200', async () => {
  const fixed = (line: string, ttl: number) => ({ ...rrset(line), expiresAt: Date.now() + ttl * 1000 });
  const responses = {
    'chain.': () => ({ answer: [fixed('chain. 1 CNAME a.', 600), fixed('a. 1 A 192.0.2.1', 30)] }),
    'gone.': () => ({ rcode: Rcode.NXDOMAIN, authority: [fixed('. 1 SOA a. b. 1 1 1 1 20', 900)] }),
    'broken.': () => ({ rcode: Rcode.SERVFAIL }),
  };
  const { https } = await startEncrypted((request) => response(responses[nameOf(request)]()));
  const fetch = async (...args) => {
    const { status, headers, body } = await curl(https, get(query(...args)));
    expect(status).toBe(200);
    return { control: headers['cache-control'], ttl: decodeMessage(body).answer[1]?.ttl };
  };
  const { control, ttl } = await fetch('chain.');
  expect([control, ttl <= 30]).toEqual([`max-age=${ttl}`, true]);
  expect((await fetch('gone.')).control).toBe('max-age=20');
  expect((await fetch('broken.')).control).toBe('max-age=0');
  const cookie = edns({ options: [{ code: 10, data: Buffer.alloc(8) }] });
  expect((await fetch('gone.', { edns: cookie })).control).toBe('private, max-age=20');
});

it('says 503 to a JSON query when no codec is running', async () => {
  const { https } = await startEncrypted();
  expect((await curl(https, '?name=a.example')).status).toBe(503);
});

async function http2Client({ port }) {
  const session = connect(`https://127.0.0.1:${port}`, { ca: pki.ca }).on('error', () => undefined);
  onTestFinished(() => session.destroy());
  const closed = new Promise((resolve) => session.on('close', resolve));
  const [settings] = await once(session, 'remoteSettings');
  const request = (headers) => session.request(headers).on('error', () => undefined);
  return {
    session,
    settings,
    closed,
    get: (name: string) => request({ ':path': `/dns-query${get(query(name))}` }),
    post: () => request({ ':path': '/dns-query', ':method': 'POST', 'content-type': DNS_MESSAGE }),
  };
}

it('answers streams as they are ready, up to 100 at once, and outlives one that is reset', async () => {
  const { script, release } = gate();
  const { https, requests } = await startEncrypted(script);
  const client = await http2Client(https);
  const [slow, dropped] = [client.get('slow.'), client.get('slow.too.')];
  await until(() => requests.length === 2);
  dropped.close(constants.NGHTTP2_CANCEL);
  expect(decodeMessage(await buffer(client.get('quick.'))).answer).toHaveLength(1);
  release();
  expect(decodeMessage(await buffer(slow)).answer).toHaveLength(1);
  expect(client.settings.maxConcurrentStreams).toBe(100);
});

it('closes a connection that holds too much in unfinished bodies', async () => {
  const { https, reaches } = await startEncrypted(address, { idleTimeout: 3600 });
  const client = await http2Client(https);
  for (let count = 0; count < 5; count++) client.post().write(Buffer.alloc(60_000));
  await client.closed;
  await reaches('connections', 0);
});

it('closes an HTTP/1.1 connection that pipelines more than 400 queries', async () => {
  const { script } = gate();
  const { https, metric } = await startEncrypted(script, { idleTimeout: 3600 });
  const socket = connectTls({ host: '127.0.0.1', port: https.port, ca: pki.ca }).on('error', () => undefined);
  socket.resume().write(`GET /dns-query${get(query('slow.'))} HTTP/1.1\r\nhost: a\r\n\r\n`.repeat(500));
  await new Promise((resolve) => socket.on('close', resolve));
  expect(await metric('waiting')).toBe(400);
});

it('closes an HTTP/1.1 connection on which long responses pile up', async () => {
  const { https, requests, reaches } = await startEncrypted((request) => text(request, 60_000), {
    idleTimeout: 3600,
  });
  const socket = connectTls({ host: '127.0.0.1', port: https.port, ca: pki.ca }).on('error', () => undefined);
  onTestFinished(() => void socket.destroy());
  socket.write(`GET /dns-query${get(query('long.'))} HTTP/1.1\r\nhost: a\r\n\r\n`.repeat(150));
  await until(() => requests.length > 0);
  await reaches('connections', 0);
});

it('says GOAWAY to an idle client, and drops one that never ends its request', async () => {
  const { https, reaches } = await startEncrypted(address, { idleTimeout: 2 });
  const [idle, stalled] = await Promise.all([http2Client(https), http2Client(https)]);
  stalled.post().write('a');
  expect((await once(idle.session, 'goaway'))[0]).toBe(constants.NGHTTP2_NO_ERROR);
  await stalled.closed;
  await reaches('connections', 0);
});
