import { parseConfig } from '@zonecut/config';
import { dig } from '@zonecut/lab';
import { OptionCode, formatAddress, parseAddress } from '@zonecut/wire';
import { expect, it } from 'vitest';
import { subnetToTell } from '../src/message/client-subnet.ts';
import { ask, edns, hex, query } from './clients.ts';
import { address, gate, start, stopClock } from './gateway.ts';

const ON = { iterator: { clientSubnet: true } };
const show = (subnet) => subnet && `${formatAddress(subnet.address)}/${subnet.prefix}`;
const told = (requests) => requests.map(({ clientSubnet }) => show(clientSubnet));
const echoIn = ({ text }) => /CLIENT-SUBNET: (\S+)/.exec(text)?.[1];
const withOptions = (name, ...data: string[]) =>
  query(name, {
    edns: edns({ options: data.map((text) => ({ code: OptionCode.CLIENT_SUBNET, data: hex(text) })) }),
  });

it.each([
  ['+subnet=198.51.100.77/32', '198.51.100.0/24', '198.51.100.77/32/0'],
  ['+subnet=198.51.96.0/20', '198.51.96.0/20', '198.51.96.0/20/0'],
  ['+subnet=2001:db8:1:2ff::/64', '2001:db8:1:200::/56', '2001:db8:1:2ff::/64/0'],
  ['+subnet=10.1.2.0/24', '0.0.0.0/0', '10.1.2.0/24/0'],
  ['+subnet=::/0', '::/0', '::/0/0'],
  ['+subnet=0', '0.0.0.0/0', expect.stringMatching(/\/0\/0$/)],
  ['+nosubnet', '0.0.0.0/0', undefined],
])(
  '§7.1.1, §7.2.2: dig %s tells the iterator %s, and gets its echo cold and hot',
  async (option, subnet, echo) => {
    const { udp, requests } = await start(address, {}, {}, ON);
    for (const path of ['miss', 'hit']) expect(echoIn(await dig(udp, 'a.', option)), path).toEqual(echo);
    expect(told(requests)).toEqual([subnet]);
  },
);

it.each([
  ['198.51.100.77', '198.51.96.0/20'],
  ['2001:db8:1:2ff::1', '2001:db8:1::/48'],
  ['192.168.1.1', '0.0.0.0/0'],
  ['100.64.0.1', '0.0.0.0/0'],
  ['fd00::1', '::/0'],
  ['::ffff:10.0.0.1', '::/0'],
])('§11.3: a client at %s is told as %s, unless it opts out', (source, subnet) => {
  const { iterator } = parseConfig({
    iterator: { clientSubnet: true, clientSubnetIpv4Prefix: 20, clientSubnetIpv6Prefix: 48 },
  });
  expect(show(subnetToTell(undefined, parseAddress(source), iterator))).toBe(subnet);
  expect(subnetToTell({ data: hex('00000000') }, parseAddress(source), iterator)?.prefix).toBe(0);
});

it('echoes the scope of a tailored answer, which is never hot', async () => {
  const script = (request) => ({ ...address(request), reusableUntil: 0, scopePrefix: 16 });
  const { udp, requests } = await start(script, {}, {}, ON);
  for (let round = 0; round < 2; round++)
    expect(echoIn(await dig(udp, 'a.', '+subnet=198.51.100.0/24'))).toBe('198.51.100.0/24/16');
  expect(requests).toHaveLength(2);
});

it('merges queries in flight only within one subnet', async () => {
  const { script, release } = gate();
  const { udp, requests, reaches } = await start(script, {}, {}, ON);
  const options = ['0001 2000 c6336401', '0001 2000 c6336402', '0001 1800 cb0071', '0001 1700 c63364'];
  const replies = Promise.all(options.map((option) => ask(udp, withOptions('slow.', option))));
  await reaches('waiting', 4);
  release();
  await replies;
  expect(told(requests).sort()).toEqual(['198.51.100.0/23', '198.51.100.0/24', '203.0.113.0/24']);
});

it('prefetches with the subnet of the client that caused it', async () => {
  const clock = stopClock();
  const { udp, requests } = await start(address, {}, {}, ON);
  await ask(udp, 'a.');
  clock.jump(95_000);
  await ask(udp, withOptions('a.', '0001 1800 cb0071'));
  expect(told(requests)).toEqual(['0.0.0.0/0', '203.0.113.0/24']);
});

it.each([
  ['an unknown family', ['0003 0800 01']],
  ['too few octets', ['0001 1800 c633']],
  ['too many octets', ['0001 1000 c63300']],
  ['bits beyond the prefix', ['0001 1700 c63365']],
  ['a scope', ['0001 1818 c63364']],
  ['no data', ['']],
  ['a twin', ['0001 1800 c63364', '0001 0000']],
])('§6: an option with %s is FORMERR, even for a hot answer', async (_, options) => {
  const { udp } = await start(address, {}, {}, ON);
  await ask(udp, 'a.');
  expect((await ask(udp, withOptions('a.', ...options))).status).toBe('FORMERR');
});

it('by default ignores the option, and tells the iterator nothing', async () => {
  const { udp, requests } = await start();
  for (const [name, option] of [
    ['a.', '0001 1800 c63364'],
    ['a.', 'ff'],
    ['b.', 'ff'],
  ])
    expect(await ask(udp, withOptions(name, option))).toMatchObject({
      status: 'NOERROR',
      edns: { options: [] },
    });
  expect(told(requests)).toEqual([undefined, undefined]);
});
