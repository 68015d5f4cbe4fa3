import { expect, test } from 'vitest';
import { formatRoute, parseUpstream } from './index.ts';

test.each([
  ['udp://192.0.2.1', { protocol: 'udp', addresses: ['192.0.2.1'] }],
  [' TCP://[2001:DB8:0::1]:5300/ ', { protocol: 'tcp', addresses: ['2001:db8::1'], port: 5300 }],
  ['tls://dns.example', { protocol: 'tls', addresses: [], name: 'dns.example.' }],
  ['tls://a.example#b.example', { protocol: 'tls', addresses: [], host: 'a.example.', name: 'b.example.' }],
  [
    'quic://[fe80::1%eth0]#bücher.example',
    { protocol: 'quic', addresses: ['fe80::1%eth0'], name: 'xn--bcher-kva.example.' },
  ],
  ['https://192.0.2.1/q?x=1', { protocol: 'https', addresses: ['192.0.2.1'], dohPath: '/q?x=1{&dns}' }],
  [
    'https://dns.example/q{?dns}',
    { protocol: 'https', addresses: [], name: 'dns.example.', dohPath: '/q{?dns}' },
  ],
  ['2001:db8::1', { addresses: ['2001:db8::1'] }],
  ['192.0.2.1:5300#dns.example', { addresses: ['192.0.2.1'], port: 5300, name: 'dns.example.' }],
  ['dns.example.', { addresses: [], name: 'dns.example.' }],
])('%j is read', (text, expected) => {
  expect(JSON.parse(JSON.stringify(parseUpstream(text)))).toEqual(expected);
});

test.each([
  ['', 'needs a host name or an IP address'],
  ['http://192.0.2.1', 'must start with udp://'],
  ['udp://dns.example', 'needs an IP address'],
  ['tcp://192.0.2.1#dns.example', 'no certificate'],
  ['tls://::1', 'needs brackets'],
  ['tls://[192.0.2.1]', 'is not an IP address'],
  ['tls://192.0.2.1:0', 'needs a port'],
  ['tls://192.0.2.256', 'needs a host name or an IP address'],
  ['tls://192.0.2.1#', 'needs a host name'],
  ['tls://192.0.2.1/q', 'has a path'],
  ['https://me@dns.example/', 'needs a host name or an IP address'],
  ['https://dns.example/q{?name}', 'needs a path'],
  ['192.0.2.1@853', 'needs a host name or an IP address'],
  ['a.example#b.example', 'has two names'],
])('%j is refused', (text, reason) => {
  expect(() => parseUpstream(text)).toThrow(reason);
});

test('a route is written as an upstream would be', () => {
  const { name } = parseUpstream('dns.example');
  expect(formatRoute({ protocol: 'https', address: '::1', port: 443, name })).toBe(
    'https://[::1]:443/dns-query#dns.example',
  );
  expect(formatRoute({ protocol: 'udp', address: '192.0.2.1', port: 53, name })).toBe('udp://192.0.2.1:53');
});
