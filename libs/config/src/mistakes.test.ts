import { scratchFolder } from '@zonecut/lab';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { loadConfig, parseConfig } from './index.ts';

async function load(contents) {
  const file = join(await scratchFolder(), 'zonecut.yaml');
  await writeFile(file, contents);
  return loadConfig(file, {});
}

const QUOTE_IT = 'not valid YAML: put an address that has brackets in quotes';

test.each([
  [
    'gateway:\n  allow:\n    - ::1\n    - 192.168.1.5/2',
    '4: gateway.allow[1]: "192.168.1.5/2" has host bits set',
  ],
  [
    'gateway: { proxyControl: { allowUpstreams: [10.1.2.3/8] } }',
    '1: gateway.proxyControl.allowUpstreams[0]: "10.1.2.3/8" has host bits set',
  ],
  ['gateway: { idleTimeout: 2h }', '1: gateway.idleTimeout must be at most 3600s'],
  ['gateway:\n  listen: [udp://[::1]:53]', `2: ${QUOTE_IT}`],
  ['gateway:\n  listen: ["tcp://[::1]", udp://[2001:db8::1]]', `2: ${QUOTE_IT}`],
  ['admin:\n  listen: [::1]:8053', `2: ${QUOTE_IT}`],
  ['admin:\n\tlisten: "[::1]:8053"', '2: not valid YAML: indent with spaces'],
  [
    'iterator: { negativeTrustAnchors: ["*.corp.example"] }',
    '1: iterator.negativeTrustAnchors[0]: "*.corp.example" is a wildcard; write corp.example,',
  ],
  [
    'iterator:\n  negativeTrustAnchors:\n    - *.corp.example',
    '3: wildcards are not taken; write the name without "*."',
  ],
  ['iterator: { forward: [{ zone: . }] }', '1: iterator.forward[0].to is missing'],
  [
    'iterator: { forward: [{ zone: ., to: [192.0.2.1], authentification: dane }] }',
    '1: iterator.forward[0].authentification is not a known key; the nearest is iterator.forward[0].authentication',
  ],
  [
    'cache: { maxTtl: 1 fortnight }',
    '1: cache.maxTtl must be a number of seconds, or a duration such as 30s, 5m, 1h or 1d',
  ],
  ['cache: { maxStale: 8d }', '1: cache.maxStale must be at most 604800s'],
  ['cache: { maxNegativeTtl: 1.5s }', '1: cache.maxNegativeTtl must be a whole number of seconds'],
])('%j is refused with advice', async (contents, expected) => {
  await expect(load(contents)).rejects.toThrow(`zonecut.yaml:${expected}`);
});

test.each([
  ['90', 90],
  ['30s', 30],
  ['5m', 300],
  ['1.1h', 3960],
  ['1 D', 86_400],
])('the duration %s is %i seconds', async (text, seconds) => {
  expect((await load(`cache: { maxTtl: ${text} }`)).cache.maxTtl).toBe(seconds);
});

test.each([
  ['ZONECUT_CONFG', 'ZONECUT_CONFIG'],
  ['ZONECUT_GATEWAY_PORT', 'ZONECUT_GATEWAY_'],
  ['ZONECUT_LISTEN', 'ZONECUT_ADMIN_LISTEN or ZONECUT_GATEWAY_LISTEN'],
  ['ZONECUT_TRUST_ANCHORS', 'ZONECUT_ITERATOR_TRUST_ANCHORS'],
])('%s is refused as a slip', async (variable, meant) => {
  await expect(loadConfig(undefined, { [variable]: '53' })).rejects.toThrow(
    `${variable} is not a known setting; the nearest is ${meant}`,
  );
});

test.each(['ZONECUT_NATS_URL', 'ZONECUT_PORT', 'ZONECUT_IMAGE'])('%s gets a warning', async (variable) => {
  const warn = vi.fn();
  await loadConfig(undefined, { [variable]: '53' }, warn);
  expect(warn.mock.calls).toEqual([[expect.stringContaining(`${variable} is not a known setting`)]]);
});

test.each(['ZONECUT', 'ZONECUT_GATEWAY'])(
  "Kubernetes's variables for the Service %s pass in silence",
  async (service) => {
    const links = {
      SERVICE_HOST: '10.0.0.11',
      SERVICE_PORT: '53',
      SERVICE_PORT_DNS_TCP: '53',
      PORT: 'udp://10.0.0.11:53',
      PORT_53_UDP: 'udp://10.0.0.11:53',
      PORT_53_UDP_PROTO: 'udp',
      PORT_53_UDP_PORT: '53',
      PORT_8053_TCP_ADDR: '10.0.0.11',
    };
    const environment = Object.fromEntries(
      Object.entries(links).map(([name, value]) => [`${service}_${name}`, value]),
    );
    const warn = vi.fn();
    expect(await loadConfig(undefined, environment, warn)).toEqual(parseConfig({}));
    expect(warn).not.toHaveBeenCalled();
  },
);
