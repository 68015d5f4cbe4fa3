import { readFileSync } from 'node:fs';
import { claimHost, createAuthority, runTool, startLab, startUnbound } from '@zonecut/lab';
import { formatRoute, parseUpstream } from '@zonecut/upstream';
import { Name, OptionCode, RRType, createProxyControl, findOption, formatRdata } from '@zonecut/wire';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Stub } from '../src/index.ts';

const HOST = Name.parse('host.example.');
let authority, lab, unbound, address;

beforeAll(async () => {
  [authority, { ipv4: address }] = await Promise.all([createAuthority(), claimHost()]);
  const { certFile, keyFile } = await authority.issue({ names: ['dns.example'], addresses: [address] });
  const tlsa = (file, name, port) =>
    runTool('ldns-dane', ['-n', '-a', address, '-c', file, 'create', name, port, '3', '1', '1']);
  const records = [
    `host A 192.0.2.1\ndns A ${address}`,
    '_dns.dns SVCB 1 dns alpn=dot',
    await tlsa(certFile, 'dns.example.', '853'),
    await tlsa(certFile, 'dns.example.', '443'),
    await tlsa(authority.caFile, 'wrong.example.', '853'),
  ];
  lab = await startLab({
    'example.': { records: records.join('\n') },
    'unsigned.': { sign: false, records: await tlsa(certFile, 'dns.unsigned.', '853') },
  });
  unbound = await startUnbound(lab.roots, [
    ...[53, 853, 443].map((port) => `interface: ${address}@${port}`),
    `tls-service-pem: "${certFile}"`,
    `tls-service-key: "${keyFile}"`,
    'access-control: 198.18.0.0/16 allow',
    'log-queries: yes',
    'local-zone: resolver.arpa. static',
    `local-data: '_dns.resolver.arpa. SVCB 1 dns.example. alpn=h2 key7=/dns-query{?dns}'`,
  ]);
});
afterAll(() => Promise.all([unbound.stop(), lab.stop(), authority.stop()]));

function stubFor(server, options = {}) {
  const stub = new Stub({
    server: parseUpstream(server.replace('ADDRESS', address)),
    bootstrap: parseUpstream(`udp://127.0.0.1:${unbound.port}`),
    ca: readFileSync(authority.caFile, 'utf8'),
    ...options,
  });
  onTestFinished(() => stub.close());
  return stub;
}

test.each([
  ['tls://ADDRESS', 'tls://ADDRESS:853'],
  ['tls://dns.example', 'tls://ADDRESS:853#dns.example'],
  ['https://ADDRESS#dns.example', 'https://ADDRESS:443/dns-query#dns.example'],
  ['ADDRESS', 'https://ADDRESS:443/dns-query#dns.example'],
  ['dns.example', 'tls://ADDRESS:853#dns.example'],
])('%s answers as %s, authenticated', async (server, route) => {
  const { message, hop } = await stubFor(server).query(HOST, RRType.A);
  expect(message.answer.map(({ type, rdata }) => formatRdata(type, rdata))).toEqual(['192.0.2.1']);
  expect([formatRoute(hop.route), hop.pkix]).toEqual([route.replace('ADDRESS', address), true]);
});

test.each(['tls', 'https'])('over %s, many queries at once each get their own answer', async (protocol) => {
  const stub = stubFor(`${protocol}://ADDRESS`);
  const names = Array.from({ length: 30 }, (_, index) => `n${index}.example.`);
  const replies = await Promise.all(names.map((name) => stub.query(Name.parse(name), RRType.A)));
  expect(replies.map(({ message }) => String(message.questions[0].name))).toEqual(names);
});

test('Unbound sees the padding, and pads in turn', async () => {
  expect((await stubFor('tls://ADDRESS').query(HOST, RRType.A)).wire).toHaveLength(468);
  const { message } = await stubFor('tls://ADDRESS', { padding: 'none' }).query(HOST, RRType.A);
  expect(findOption(message.edns, OptionCode.PADDING)).toBeUndefined();
});

test.each(['tls', 'https'])(
  'over %s, a record made by ldns-dane authenticates without the authority',
  async (protocol) => {
    const stub = stubFor(`${protocol}://dns.example`, { ca: undefined, authentication: 'dane' });
    expect((await stub.query(HOST, RRType.A)).hop).toMatchObject({ pkix: false, dane: true });
  },
);

test('AD is believed from afar only if the resolver is authenticated', async () => {
  const via = (protocol) =>
    stubFor('tls://dns.example', {
      authentication: 'both',
      bootstrap: parseUpstream(`${protocol}://${address}`),
    });
  expect((await via('tls').query(HOST, RRType.A)).hop).toMatchObject({ pkix: true, dane: true });
  await expect(via('udp').query(HOST, RRType.A)).rejects.toThrow('not known to be secure');
});

test.each([
  ['tls://ADDRESS#other.example', {}, 'is not for other.example'],
  ['https://ADDRESS', { ca: undefined }, 'no trusted authority'],
  ['ADDRESS', { ca: undefined, authentication: 'pkix' }, 'no trusted authority'],
  ['ADDRESS#other.example', {}, 'is not for other.example'],
  ['tls://ADDRESS#wrong.example', { authentication: 'dane' }, 'matches no TLSA record'],
  ['tls://ADDRESS#dns.unsigned', { authentication: 'dane' }, 'not known to be secure'],
  [
    'tls://ADDRESS',
    { policies: [createProxyControl({ level: 'encrypted' })] },
    'does not support proxy control',
  ],
])('%s with %j fails closed', async (server, options, reason) => {
  await expect(stubFor(server, options).query(Name.parse('secret.example.'), RRType.A)).rejects.toThrow(
    reason,
  );
  // Unbound logs in order, so this shows that the log is up to date.
  const marker = `${crypto.randomUUID()}.example.`;
  await stubFor('udp://ADDRESS').query(Name.parse(marker), RRType.A);
  await expect.poll(() => unbound.log()).toContain(marker);
  expect(unbound.log()).not.toContain('secret.example');
});

test('with no demands, a designation that fails leaves the unencrypted resolver, and is mentioned', async () => {
  const notes = [];
  const { hop } = await stubFor('ADDRESS', { ca: undefined, onFallback: (note) => notes.push(note) }).query(
    HOST,
    RRType.A,
  );
  expect([hop.route.protocol, notes]).toEqual([
    'udp',
    [expect.stringMatching(/^https:.* no trusted authority$/)],
  ]);
});
