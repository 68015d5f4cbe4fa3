import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SEED, bytes } from '../test/samples.ts';
import { formatAddress, parseAddress } from './index.ts';

it('shortens IPv6 addresses as the URL standard does, and reads them back', () => {
  const groups = fc.array(fc.constantFrom('0000', '0000', '0001', '0db8', 'abcd'), {
    minLength: 8,
    maxLength: 8,
  });
  const property = fc.property(groups, (parts) => {
    const octets = bytes(parts.join(''));
    expect(`[${formatAddress(octets)}]`).toBe(new URL(`http://[${parts.join(':')}]`).hostname);
    expect(Buffer.from(parseAddress(formatAddress(octets)))).toEqual(octets);
  });
  fc.assert(property, { seed: SEED, numRuns: 500 });
});

it('keeps IPv4-mapped addresses apart from IPv4-compatible ones (RFC 5952 §5)', () => {
  expect(formatAddress(parseAddress('::ffff:c000:201'))).toBe('::ffff:192.0.2.1');
  expect(formatAddress(parseAddress('::192.0.2.1'))).toBe('::c000:201');
});

it.each(['', '192.0.2', '0x7f.0.0.1', '010.0.0.1', 'fe80::1%eth0', '1::2::3'])('refuses "%s"', (text) => {
  expect(parseAddress(text)).toBeUndefined();
});
