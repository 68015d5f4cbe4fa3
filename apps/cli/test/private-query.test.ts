import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { claimPort, createAuthority, runZonecut, scratchFolder, startLab, startZonecut } from '@zonecut/lab';
import { afterAll, beforeAll, expect, test } from 'vitest';

let authority, lab, iana, resolver, proxy, ports;

beforeAll(async () => {
  [authority, lab] = await Promise.all([
    createAuthority(),
    startLab({ 'host.': { records: '@ A 192.0.2.1' } }),
  ]);
  const { certFile, keyFile } = await authority.issue({ names: ['dns.example'], addresses: ['127.0.0.1'] });
  ports = {
    udp: await claimPort(),
    tls: await claimPort(),
    https: await claimPort(),
    quic: await claimPort(),
  };
  iana = createServer(({ url }, response) => response.end(url.repeat(100))).listen(0, '127.0.0.1');
  await once(iana, 'listening');
  const proxyControl = { trustAnchorUrl: `http://127.0.0.1:${iana.address().port}/` };
  const listen = Object.entries(ports).map(([protocol, port]) => `${protocol}://127.0.0.1:${port}`);
  const forward = [{ zone: '.', to: [`tls://127.0.0.1:${ports.tls}#dns.example`] }];
  [resolver, proxy] = await Promise.all([
    startZonecut({
      iterator: lab.roots,
      gateway: { listen, tls: { cert: certFile, key: keyFile }, proxyControl },
    }),
    startZonecut({
      iterator: { ...lab.roots, forward, upstreamCa: authority.caFile },
      gateway: { proxyControl },
    }),
  ]);
});
afterAll(() => Promise.all([resolver.stop(), proxy.stop(), lab.stop(), authority.stop(), iana.close()]));

const query = (...args) =>
  runZonecut(['query', '--ca', authority.caFile, '--bootstrap', `127.0.0.1:${proxy.port}`, ...args]);
const viaProxy = (...args) => query('--config', proxy.configFile, ...args);

test.each(['tls', 'https', 'quic'])(
  'the gateway answers over %s, authenticated and padded',
  async (protocol) => {
    const { stdout } = await query('host', `@${protocol}://127.0.0.1:${ports[protocol]}#dns.example`);
    expect(stdout).toMatch(/^host\.\s.*192\.0\.2\.1$/m);
    expect(stdout).toContain(
      `(${protocol.toUpperCase()}), authenticated as dns.example. by PKIX\n;; MSG SIZE  rcvd: 468`,
    );
  },
);

test('a wrong name fails in one line', async () => {
  const server = `quic://127.0.0.1:${ports.quic}#other.example`;
  expect(await query('host', `@${server}`)).toEqual({
    status: 1,
    stdout: '',
    stderr: `${server} has a certificate that is not for other.example\n`,
  });
});

test('discovery leads to an encrypted listener, which tells of itself in both forms', async () => {
  const { stdout } = await query('--resolver-info', '--strict-discovery', `@127.0.0.1:${ports.udp}`);
  expect(stdout).toMatch(/\(RESINFO\):\nQNAME minimisation: yes\n.*\(JSON\):\nQNAME minimisation: yes\n/s);
  expect(stdout).toContain('by PKIX, designated by 127.0.0.1');
});

test('discovery that finds nothing says so', async () => {
  expect(await viaProxy('host', '--discover', '--short')).toMatchObject({
    stdout: '192.0.2.1\n',
    stderr: expect.stringContaining('went unencrypted'),
  });
});

test('a policy is met, and both hops are shown', async () => {
  const { stdout } = await viaProxy('host', '--require', 'authenticated');
  const used = `authenticated pkix dot:0 name:dns.example. port=${ports.tls} ipv4hint=127.0.0.1`;
  expect(stdout).toContain(`; PROXY-CONTROL: ${used}\n`);
  expect(stdout).toContain(`#${proxy.port} (UDP)\n;; SCOPE: host-local\n;; UPSTREAM: ${used}\n`);
});

test('a policy may name an upstream and an interface', async () => {
  const upstream = `https://127.0.0.1:${ports.https}/dns-query#dns.example`;
  const { stdout } = await viaProxy(
    '--probe',
    '--require',
    'pkix',
    '--upstream',
    upstream,
    '--interface',
    'lo',
  );
  expect(stdout).toContain(
    `;; UPSTREAM: authenticated pkix doh:0 name:dns.example. interface:lo port=${ports.https}`,
  );
});

test.each([
  ['--require', 'dane'],
  ['--transports', 'quic,udp'],
])('%s %s cannot be met', async (...policy) => {
  expect(await viaProxy('host', ...policy)).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('cannot meet the policy'),
  });
});

test('the trust anchor files are saved as the proxy fetched them', async () => {
  const folder = await scratchFolder();
  expect((await viaProxy('--trust-anchor', folder)).stderr).toContain('not verified');
  for (const file of ['/root-anchors.xml', '/root-anchors.p7s'])
    expect(await readFile(folder + file, 'utf8')).toBe(file.repeat(100));
});
