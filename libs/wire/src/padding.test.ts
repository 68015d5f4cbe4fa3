import { expect, it } from 'vitest';
import { Name, createMessage, encodeMessage, padQuery, paddingOctets } from './index.ts';

const query = (name: string, options = []) =>
  createMessage({
    questions: [{ name: Name.parse(name), type: 1, class: 1 }],
    edns: { udpSize: 1232, version: 0, flags: 0, options },
  });
const size = (name: string, policy) => encodeMessage(padQuery(query(name), policy)).length;

it('pads the 59 octets of RFC 8467 §3 to 64, and two more to 96', () => {
  expect([59, 61].map((length) => length + 4 + paddingOctets(length, 'block-length', 32, 512))).toEqual([
    64, 96,
  ]);
});

it('never pads past the limit', () => {
  expect([500, 508, 509].map((length) => paddingOctets(length, 'block-length', 468, 512))).toEqual([
    8,
    0,
    undefined,
  ]);
});

it('pads queries to a multiple of 128, or as the policy says', () => {
  const long = `${'a'.repeat(60)}.`.repeat(2);
  expect([size('a.', 'block-length'), size(long, 'block-length')]).toEqual([128, 256]);
  expect([size('a.', 'maximal'), size('a.', 'none')]).toEqual([1232, 30]);
  const sizes = (policy) => new Set(Array.from({ length: 300 }, () => size('a.', policy)));
  expect(sizes('random-block-length')).toEqual(new Set([64, 128, 192, 256]));
  expect(sizes('random-length').size).toBeGreaterThan(50);
});

it('leaves one Padding option, the last, and none without EDNS', () => {
  const options = [12, 10].map((code) => ({ code, data: new Uint8Array(8) }));
  expect(padQuery(query('a.', options), 'block-length').edns.options.map(({ code }) => code)).toEqual([
    10, 12,
  ]);
  expect(padQuery(createMessage({}), 'block-length').edns).toBeUndefined();
});
