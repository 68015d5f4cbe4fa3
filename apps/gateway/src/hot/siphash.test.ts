import { runTool } from '@zonecut/lab';
import { expect, it } from 'vitest';
import { SipHash } from './siphash.ts';

it.each([0, 1, 3, 4, 7, 8, 9, 15, 16, 130, 258])('agrees with OpenSSL on %i octets', async (length) => {
  const key = Buffer.from('f0e1d2c3b4a5968778695a4b3c2d1e0f', 'hex');
  const bytes = Uint8Array.from({ length: 300 }, (_, index) => 255 - index * 7);
  const args = ['mac', '-macopt', `hexkey:${key.toString('hex')}`, '-macopt', 'size:8', 'SIPHASH'];
  const expected = Buffer.from(
    (await runTool('openssl', args, { input: bytes.subarray(0, length) })).trim(),
    'hex',
  );
  const hasher = new SipHash(key);
  expect([hasher.hash(bytes, length), hasher.high]).toEqual([
    expected.readInt32LE(0),
    expected.readInt32LE(4),
  ]);
});
