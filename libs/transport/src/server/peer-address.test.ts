import { SocketAddress } from 'node:net';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { octetsFor, readPeerAddress } from './peer-address.ts';

const read = (text: string) => Buffer.from(readPeerAddress(text, octetsFor(text).fill(0xee))).toString('hex');

it('reads any IPv6 address as Node prints it, with or without a zone', () => {
  const group = fc.oneof({ weight: 2, arbitrary: fc.constant(0) }, { weight: 1, arbitrary: fc.nat(0xffff) });
  const groups = fc.array(
    group.map((value) => value.toString(16).padStart(4, '0')),
    { minLength: 8, maxLength: 8 },
  );
  const roundTrips = fc.property(groups, (parts) => {
    const { address } = new SocketAddress({ address: parts.join(':'), family: 'ipv6' });
    expect(read(address)).toBe(parts.join(''));
    expect(read(`${address}%eth0.5`)).toBe(parts.join(''));
  });
  fc.assert(roundTrips, { seed: 1, numRuns: 2000 });
});

it.each([
  ['0.0.0.0', '00000000'],
  ['192.0.2.255', 'c00002ff'],
  ['::ffff:192.0.2.1', '00000000000000000000ffffc0000201'],
])('reads %s', (text, expected) => {
  expect(read(text)).toBe(expected);
});
