import { expect, it } from 'vitest';
import { gatewaySection } from './gateway.ts';

it('listens on loopback only unless told otherwise', () => {
  expect(gatewaySection.parse({}).listen).toEqual(['udp://127.0.0.1:5300', 'tcp://127.0.0.1:5300']);
});

it.each([
  [
    { listen: ['udp://127.0.0.1', 'tls://127.0.0.1'] },
    'listen.1',
    'is tls:// but gateway.tls.cert is not set',
  ],
  [{ listen: ['quic://127.0.0.1'], tls: { cert: 'c' } }, 'listen.0', 'gateway.tls.key is not set'],
  [
    { listen: ['tcp://127.0.0.1:853', 'tls://127.0.0.1'], tls: { cert: 'c', key: 'k' } },
    'listen.1',
    'gateway.listen[0] has this one',
  ],
  [{ listen: ['udp://[::1]', 'udp://[0::1]:53'] }, 'listen.1', 'listed twice'],
  [{ listen: [] }, 'listen', 'at least one'],
  [{ allow: ['10.0.0.0/33'] }, 'allow.0', 'longer than 32 bits'],
  [{ workers: 65 }, 'workers', 'must be 1 to 64, or auto'],
  [{ cookieSecrets: ['hunter2'] }, 'cookieSecrets.0', '32 hexadecimal digits'],
  [{ tls: { name: '192.0.2.1' } }, 'tls.name', 'host name'],
  [{ tls: { name: 'resolver.arpa' } }, 'tls.name', 'host name'],
  [{ discovery: { addresses: ['0.0.0.0'] } }, 'discovery.addresses.0', 'IP address'],
  [{ resolverInfo: { infoUrl: 'http://dns.example/' } }, 'resolverInfo.infoUrl', 'https://'],
  [{ proxyControl: { trustAnchorUrl: 'anchors' } }, 'proxyControl.trustAnchorUrl', 'URL'],
  [{ blocklists: [{ file: 'ads.hosts', reason: 'ads' }] }, 'blocklists.0.reason', 'censored'],
  [{ dns64: { prefix: '64:ff9b::/80' } }, 'dns64.prefix', '64 or 96 bits'],
  [{ dns64: { prefix: '2001:db8:0:0:100::/96' } }, 'dns64.prefix', 'bits 64 to 71'],
  [{ dns64: { exclude: ['10.0.0.0/8'] } }, 'dns64.exclude.0', 'not an IPv6 network'],
  [{ dns64: { ranges: [{ network: '10.0.0.0/8', prefix: 'fd00::/96' }] } }, 'dns64.ranges', 'prefix'],
  [{ queryLog: { file: 'a', socket: 'b' } }, 'queryLog', 'only one'],
  [{ queryLog: { tcp: '192.0.2.1' } }, 'queryLog.tcp', 'needs a port'],
])('refuses %j', (section, path, reason) => {
  const issues = gatewaySection.safeParse(section).error?.issues;
  expect(issues?.map((issue) => [issue.path.join('.'), issue.message])).toEqual([
    [path, expect.stringContaining(reason)],
  ]);
});
