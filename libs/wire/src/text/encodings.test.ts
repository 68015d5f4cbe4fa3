import { expect, it } from 'vitest';
import { decodeBase32Hex, decodeBase64, decodeHex, encodeBase32Hex } from '../index.ts';

it.each([
  ['', ''],
  ['f', 'CO'],
  ['fo', 'CPNG'],
  ['foo', 'CPNMU'],
  ['foob', 'CPNMUOG'],
  ['fooba', 'CPNMUOJ1'],
  ['foobar', 'CPNMUOJ1E8'],
])('spells "%s" in base32hex as RFC 4648 §10 does', (plain, encoded) => {
  expect(encodeBase32Hex(Buffer.from(plain))).toBe(encoded.toLowerCase());
  expect(decodeBase32Hex(encoded)).toEqual(Buffer.from(plain));
});

it('refuses what Node would decode in part', () => {
  for (const text of ['0', 'cp', 'cw', 'co======']) expect(decodeBase32Hex(text)).toBeUndefined();
  for (const text of ['abc', '0g', '0x00']) expect(decodeHex(text)).toBeUndefined();
  for (const text of ['Zg', 'Zg=', 'Z===', 'Zg==Zg==', 'Z!==']) expect(decodeBase64(text)).toBeUndefined();
});
