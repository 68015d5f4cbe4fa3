import { BlockList } from 'node:net';
import { formatAddress } from '@zonecut/wire';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { AddressSet, checkNetwork } from './address-set.ts';

it.each([
  ['ipv4', 4],
  ['ipv6', 16],
] as const)('agrees with net.BlockList on %s networks', (family, size) => {
  const octets = fc.uint8Array({ minLength: size, maxLength: size });
  const networks = fc.array(fc.tuple(octets, fc.nat(size * 8)), { minLength: 1, maxLength: 4 });
  const agrees = fc.property(networks, fc.nat(size * 8 - 1), (list, flippedBit) => {
    const theirs = new BlockList();
    for (const [network, bits] of list) theirs.addSubnet(formatAddress(network), bits, family);
    const ours = new AddressSet(list.map(([network, bits]) => `${formatAddress(network)}/${bits}`));
    const neighbour = list[0]![0].slice();
    neighbour[flippedBit >> 3]! ^= 0x80 >> (flippedBit & 7);
    const address = formatAddress(neighbour);
    expect(ours.has(address)).toBe(theirs.check(address, family));
  });
  fc.assert(agrees, { seed: 1, numRuns: 500 });
});

it.each([
  ['192.0.2.1', '192.0.2.1', true],
  ['192.0.2.1', '192.0.2.0', false],
  ['0.0.0.0/0', '::1', false],
  ['::/0', '127.0.0.1', false],
  ['127.0.0.0/8', '::ffff:127.0.0.1', true],
  ['::ffff:0:0/96', '::ffff:127.0.0.1', true],
  ['::ffff:0:0/96', '127.0.0.1', false],
  ['fe80::/10', 'fe80::1%eth0', true],
  ['0.0.0.0/0', 'example.com', false],
])('%s holds %s: %s', (cidr, address, expected) => {
  expect(new AddressSet([cidr]).has(address)).toBe(expected);
});

it.each(['', '10/8', '10.0.0.0/', '10.0.0.0/33', '::/129', '10.0.0.0/8/8', 'lan'])('refuses %j', (cidr) => {
  expect(() => new AddressSet([cidr])).toThrow(JSON.stringify(cidr));
});

it.each([
  ['192.168.1.5/2', '192.0.0.0/2; write 192.168.1.0/24 for its subnet, or 192.168.1.5 for the one host'],
  ['192.168.1.0/2', '192.0.0.0/2; write 192.168.1.0/24 for'],
  ['192.0.2.77/26', '192.0.2.64/26; write 192.0.2.64/26 for'],
  ['2001:db8::1/3', '2000::/3; write 2001:db8::/64 for'],
])('%s is refused as a network, since it means all of %s', (cidr, advice) => {
  expect(() => checkNetwork(cidr)).toThrow(`"${cidr}" has host bits set, and means all of ${advice}`);
});

it.each(['0.0.0.0/0', '172.16.0.0/12', '192.0.2.1', '::1/128', 'FE80:0::/10'])('%s is a network', (cidr) => {
  expect(() => checkNetwork(cidr)).not.toThrow();
});
