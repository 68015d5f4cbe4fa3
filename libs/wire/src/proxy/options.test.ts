import { expect, it } from 'vitest';
import { WireError, decodeProxyScope, decodeTrustAnchorOption } from '../index.ts';

const hex = (text: string) => Buffer.from(text, 'hex');

it('reads a scope and the trust anchor files', () => {
  expect(['0000', '0002', '0004'].map(hex).map(decodeProxyScope)).toEqual([
    'undefined',
    'link-local',
    'global',
  ]);
  expect(decodeTrustAnchorOption(hex('0001aa0002bbcc'))).toEqual({ xml: hex('aa'), p7s: hex('bbcc') });
});

it.each(['', '01', '0005', '000100', '0000000000'])('takes %j for neither', (text) => {
  expect(() => decodeProxyScope(hex(text))).toThrow(WireError);
  expect(() => decodeTrustAnchorOption(hex(text))).toThrow(WireError);
});
