/** The built resolver's encrypted listeners, asked by kdig, dig and curl about a signed Internet. */

import { claimPort, createAuthority, dig, runTool, runZonecut, startLab, startZonecut } from '@zonecut/lab';
import { afterAll, beforeAll, expect, test } from 'vitest';

let lab, authority, zonecut, certificate;
const ports = {};
beforeAll(async () => {
  [lab, authority] = await Promise.all([
    startLab({ 'example.': { records: 'www A 192.0.2.1' } }),
    createAuthority(),
  ]);
  certificate = await authority.issue({ names: ['dns.example'], addresses: ['127.0.0.1'] });
  for (const protocol of ['udp', 'tls', 'https', 'quic']) ports[protocol] = await claimPort();
  const listen = Object.entries(ports).map(([protocol, port]) => `${protocol}://127.0.0.1:${port}`);
  const tls = { cert: certificate.certFile, key: certificate.keyFile, name: 'dns.example' };
  zonecut = await startZonecut({
    iterator: lab.roots,
    gateway: { listen, tls, proxyControl: { trustAnchorUrl: 'off' } },
  });
});
afterAll(() => Promise.all([zonecut?.stop(), lab?.stop(), authority?.stop()]));

const at = (protocol: string) => ({ address: '127.0.0.1', port: ports[protocol] });
const checks = () => [`+tls-ca=${authority.caFile}`, '+tls-hostname=dns.example'];

test.each([
  ['tls', '+tls'],
  ['https', '+https'],
  ['https', '+https-get'],
  ['quic', '+quic'],
])('kdig gets a validated answer of 468 octets from %s:// with %s', async (protocol, flag) => {
  const target = ['@127.0.0.1', '-p', String(ports[protocol]), '+timeout=30'];
  const text = await runTool('kdig', [...target, ...checks(), 'www.example', '+dnssec', '+padding', flag]);
  expect(text).toMatch(/Flags: qr rd ra ad;.*\sA\s+192\.0\.2\.1\n.*RRSIG.*Received 468 B/s);
});

test.each(['tls', 'https'])('dig gets a proven denial over %s', async (protocol) => {
  const reply = await dig(at(protocol), `+${protocol}`, ...checks(), '+padding=128', 'nothing.example');
  expect([reply.status, reply.flags]).toEqual(['NXDOMAIN', expect.arrayContaining(['ad'])]);
  expect(reply.text).toContain('rcvd: 468');
});

async function json(parameters: string) {
  const args = [
    '-sSfi',
    '--noproxy',
    '*',
    '--cacert',
    authority.caFile,
    '-H',
    'accept: application/dns-json',
  ];
  const text = await runTool('curl', [...args, `https://127.0.0.1:${ports.https}/dns-query?${parameters}`]);
  const [head, body] = text.split('\r\n\r\n');
  expect(head).toContain('content-type: application/dns-json');
  return JSON.parse(body);
}

test('curl gets JSON for a name and a type', async () => {
  expect(await json('name=www.example')).toEqual({
    ...{ Status: 0, TC: false, RD: true, RA: true, AD: true, CD: false },
    Question: [{ name: 'www.example.', type: 1 }],
    Answer: [{ name: 'www.example.', type: 1, TTL: expect.any(Number), data: '192.0.2.1' }],
  });
  expect((await json('name=www.example.&type=1&do=true')).Answer.map(({ type }) => type)).toEqual([1, 46]);
  expect(await json('name=b%C3%BCcher.example&type=mx&cd=1')).toMatchObject({
    ...{ Status: 3, AD: false, CD: true },
    Question: [{ name: 'xn--bcher-kva.example.', type: 15 }],
    Authority: [{ name: 'example.', type: 6 }],
  });
  expect((await json('name=example&type=AXFR')).Comment).toEqual([
    expect.stringMatching(/^EDE\(21\): Not Supported/),
  ]);
});

test('a probe for a policy that recursion cannot meet is refused, with the scope', async () => {
  const options = ['+ednsopt=65001:000100022000', '+ednsopt=65002:0000'];
  const reply = await dig(at('udp'), ...options, 'resolver.arpa', 'SOA');
  expect(reply).toMatchObject({ status: 'REFUSED', errors: [{ code: 28 }] });
  expect(reply.text).toContain('OPT=65002: 00 01');
});

test('config check reads the certificate and its key', async () => {
  const env = { ZONECUT_GATEWAY_TLS_KEY: certificate.certFile };
  expect((await runZonecut(['config', 'check', zonecut.configFile])).status).toBe(0);
  const { status, stderr } = await runZonecut(['config', 'check', zonecut.configFile], { env });
  expect(status).not.toBe(0);
  expect(stderr).toContain(`gateway.tls.key: ${certificate.certFile} holds no private key in PEM`);
});
