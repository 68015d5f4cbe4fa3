import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { claimHost, claimPort, createAuthority, duringTest, runTool, startScripted } from '@zonecut/lab';
import { Name, OptionCode } from '@zonecut/wire';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { NAME, NOTHING, PKIX, ask, bootstrapFrom, upstreamsFor } from './fixtures.ts';
import { serve } from './servers.ts';

const none = bootstrapFrom();
let authority, certificate;
beforeAll(async () => {
  authority = await createAuthority();
  certificate = await authority.issue({ names: ['dns.example'], addresses: ['127.0.0.1'] });
});
afterAll(() => authority.stop());
afterEach(() => vi.useRealTimers());

async function connected(kind, behaviour = {}, options = {}) {
  const server = await serve(kind, certificate, behaviour);
  const upstreams = upstreamsFor(authority, options);
  const open = () => upstreams.open({ ...server.route, name: NAME }, kind === 'tcp' ? NOTHING : PKIX, none);
  return { server, upstreams, open };
}

test.each(['tcp', 'tls', 'h2', 'h1', 'quic'])(
  'over %s, a slow query does not hold up the next',
  async (kind) => {
    let release;
    const held = new Promise((resolve) => (release = resolve));
    const { open } = await connected(kind, {
      before: ({ questions }) => questions[0].name.firstLabel === 'slow' && held,
    });
    const channel = await open();
    const slow = ask(channel, 'slow.example.');
    expect(String((await ask(channel, 'quick.example.')).answer[0].name)).toBe('quick.example.');
    release();
    expect(String((await slow).answer[0].name)).toBe('slow.example.');
  },
);

test.each([
  ['tcp', 1],
  ['tls', 1],
  ['h2', 1],
  ['h1', 8],
])('over %s, 40 callers at once share %i connections', async (kind, count) => {
  const { server, open } = await connected(kind);
  const names = Array.from({ length: 40 }, (_, index) => `n${index}.example.`);
  const replies = await Promise.all(names.map(async (name) => ask(await open(), name)));
  expect(replies.map(({ answer }) => String(answer[0].name))).toEqual(names);
  expect(server.sockets).toHaveLength(count);
});

describe.each(['tls', 'h2', 'h1'])('over %s', (kind) => {
  const hangUpOnSecond = (get) => () => get().queries.length === 2 && get().sockets[0].destroy();

  test('a connection that closes under a query is replaced silently', async () => {
    const { server, open } = await connected(kind, { before: hangUpOnSecond(() => server) });
    await ask(await open());
    expect((await ask(await open())).answer).toHaveLength(1);
    expect(server.sockets).toHaveLength(2);
  });

  test('the new connection must prove as much as the old one', async () => {
    const { server, upstreams } = await connected(kind, { before: hangUpOnSecond(() => server) });
    const channel = await upstreams.open({ ...server.route, name: NAME }, NOTHING, none);
    await ask(channel);
    const { certFile, keyFile } = await authority.issue({ names: ['other.example'] });
    server.server.setSecureContext({ cert: readFileSync(certFile), key: readFileSync(keyFile) });
    await expect(ask(channel)).rejects.toMatchObject({ reason: 'unauthenticated' });
    expect([channel.pkix, server.queries.length]).toEqual([true, 2]);
  });

  test('a server that always hangs up is asked twice', async () => {
    const { server, open } = await connected(kind, { before: () => server.sockets.at(-1).destroy() });
    await expect(ask(await open())).rejects.toMatchObject({ reason: 'unreachable' });
    expect(server.queries).toHaveLength(2);
  });

  test('a connection that has gone silent is given up', async () => {
    const { server, open } = await connected(kind, {
      before: ({ questions }) => questions[0].name.firstLabel === 'lost' && new Promise(() => undefined),
    });
    await expect(ask(await open(), 'lost.example.', 200)).rejects.toMatchObject({ reason: 'timeout' });
    await expect.poll(() => server.sockets[0]?.destroyed).toBe(true);
    expect((await ask(await open())).answer).toHaveLength(1);
  });
});

test('an idle connection is closed after 20 s', async () => {
  const { server, open } = await connected('tcp');
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  await ask(await open());
  vi.advanceTimersByTime(20_000);
  await once(server.sockets[0], 'close');
  await ask(await open());
  expect(server.sockets).toHaveLength(2);
});

test.each([
  ['tls', 'block-length', 128],
  ['h2', 'block-length', 128],
  ['quic', 'block-length', 128],
  ['tls', 'none', 40],
  ['tcp', 'block-length', 40],
])('over %s, with padding %s, a query has %i octets', async (kind, padding, size) => {
  const { server, open } = await connected(kind, {}, { padding });
  await ask(await open());
  expect(server.sizes).toEqual([size]);
  expect(server.queries[0].edns.options.map(({ code }) => code)).toEqual(
    size === 40 ? [] : [OptionCode.PADDING],
  );
});

test('a reply to another question is a bad reply', async () => {
  const alter = (reply) => ({ ...reply, questions: [{ ...reply.questions[0], name: Name.ROOT }] });
  const { open } = await connected('tls', { alter });
  await expect(ask(await open())).rejects.toMatchObject({ reason: 'bad-reply' });
});

test('TLS 1.1 is refused', async () => {
  const { open } = await connected('tls', {
    tls: { minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'ALL:@SECLEVEL=0' },
  });
  await expect(open()).rejects.toMatchObject({
    reason: 'unreachable',
    message: expect.stringMatching(/protocol/),
  });
});

test.each(['tcp', 'tls', 'https', 'quic'])('a closed %s port is unreachable', async (protocol) => {
  const route = { protocol, address: '127.0.0.1', port: await claimPort() };
  await expect(upstreamsFor(authority).open(route, NOTHING, none)).rejects.toMatchObject({
    reason: 'unreachable',
  });
});

test('a client certificate is shown to a server that asks', async () => {
  const { certFile, keyFile } = await authority.issue({ client: true });
  const identity = { cert: readFileSync(certFile, 'utf8'), key: readFileSync(keyFile, 'utf8') };
  const tls = { requestCert: true, ca: readFileSync(authority.caFile) };
  const [known, stranger] = [await connected('tls', { tls }, { identity }), await connected('tls', { tls })];
  expect((await ask(await known.open())).answer).toHaveLength(1);
  await expect(stranger.open().then(ask)).rejects.toMatchObject({ reason: 'unreachable' });
});

describe.each(['h2', 'h1'])('RFC 8484 over %s', (kind) => {
  test('a query is posted to the name with ID 0, and Age comes off the TTL', async () => {
    const { server, upstreams } = await connected(kind, { http: { headers: { age: '100' } } });
    const channel = await upstreams.open({ ...server.route, name: NAME, dohPath: '/q{?dns}' }, PKIX, none);
    expect((await ask(channel)).answer[0].ttl).toBe(200);
    expect([server.requests, server.queries[0].id]).toEqual([[`POST dns.example:${server.port}/q`], 0]);
    expect(server.sockets[0].servername).toBe('dns.example');
  });

  test.each([
    ['HTTP status 302', { http: { status: 302, headers: { location: '/elsewhere' } } }],
    ['content type is "text/html"', { http: { headers: { 'content-type': 'text/html' } } }],
    ['over 65535 octets', { alter: () => new Uint8Array(70_000) }],
  ])('a response is refused: %s', async (reason, behaviour) => {
    const { open } = await connected(kind, behaviour);
    await expect(ask(await open())).rejects.toMatchObject({
      reason: 'bad-reply',
      message: expect.stringContaining(reason),
    });
  });
});

describe('an interface', () => {
  test.each([
    ['udp', 'lo'],
    ['tcp', '1'],
  ])('over %s, named as %s, gives the source address', async (protocol, name) => {
    // The kernel would send to such an address from itself, but it is not one of the interface's.
    const claimed = await claimHost();
    const host = { ...claimed, ipv4: claimed.ipv4.replace('198.18', '198.19') };
    await runTool('ip', ['route', 'add', 'local', host.ipv4, 'dev', 'lo']);
    const server = await duringTest(startScripted(({ reply }) => reply(), { host }));
    const route = { protocol, address: server.ipv4, port: 53, interface: name };
    await ask(await upstreamsFor(authority).open(route, NOTHING, none));
    expect(server.queries.map(({ from }) => from.address)).toEqual(['127.0.0.1']);
  });

  test('is the zone of a link-local address', async () => {
    const address = (await claimHost()).ipv6.replace('2001:db8', 'fe80');
    await runTool('ip', ['address', 'add', `${address}/64`, 'dev', 'lo', 'nodad']);
    const { route } = await serve('tcp', certificate, { address: `${address}%lo` });
    const upstreams = upstreamsFor(authority);
    await expect(upstreams.open({ ...route, address }, NOTHING, none)).rejects.toMatchObject({
      reason: 'unreachable',
    });
    const channel = await upstreams.open({ ...route, address, interface: 'lo' }, NOTHING, none);
    expect((await ask(channel)).answer).toHaveLength(1);
  });

  test('that does not exist is never replaced by another', async () => {
    const route = { protocol: 'udp', address: '127.0.0.1', port: await claimPort(), interface: 'absent0' };
    await expect(upstreamsFor(authority).open(route, NOTHING, none)).rejects.toThrow(
      'no interface "absent0"',
    );
  });
});
