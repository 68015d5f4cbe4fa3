import { expect, it } from 'vitest';
import { formatListenUrl, parseEndpoint, parseListenUrl } from './endpoint.ts';

it.each([
  ['192.0.2.1', '192.0.2.1', 53],
  [' 192.0.2.1:5300 ', '192.0.2.1', 5300],
  ['2001:DB8:0::1', '2001:db8::1', 53],
  ['[::1]', '::1', 53],
  ['[::1]:853', '::1', 853],
  ['[fe80::1%eth0]:54', 'fe80::1%eth0', 54],
])('reads the endpoint %j', (text, address, port) => {
  expect(parseEndpoint(text, 53)).toEqual({ address, port });
});

it.each([
  ['udp://0.0.0.0', 'udp://0.0.0.0:53'],
  ['TCP://[0:0::0]:5300/', 'tcp://[::]:5300'],
  ['tls://127.0.0.1', 'tls://127.0.0.1:853'],
  ['quic://127.0.0.1', 'quic://127.0.0.1:853'],
  ['https://127.0.0.1/', 'https://127.0.0.1:443/dns-query'],
  ['https://[::1]:8443/a/B.c', 'https://[::1]:8443/a/B.c'],
])('reads the listener %s as %s', (text, expected) => {
  expect(formatListenUrl(parseListenUrl(text))).toBe(expected);
});

it.each([
  ['127.0.0.1:53', 'must start with udp://, tcp://, tls://'],
  ['tls://127.0.0.1:53', 'cannot have port 53'],
  ['tls://127.0.0.1/dns-query', 'only https:// takes'],
  ['https://127.0.0.1/dns-query{?dns}', 'plain path'],
  ['https://127.0.0.1/a/../b', 'plain path'],
  ['udp://localhost:53', 'is not an IP address'],
  ['udp://:53', 'is not an IP address'],
  ['udp://[127.0.0.1]', 'is not an IP address'],
  ['udp://::1:5300', 'needs brackets'],
  ['udp://127.0.0.1:65536', 'needs a port'],
  ['udp://127.0.0.1:', 'needs a port'],
  ['udp://127.0.0.1:0x35', 'needs a port'],
])('refuses the listener %s: %s', (text, reason) => {
  expect(() => parseListenUrl(text)).toThrow(reason);
});
