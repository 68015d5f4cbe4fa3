import { RRType } from '@zonecut/wire';
import { expect, test } from 'vitest';
import { parseQuestion } from './question.ts';

test('the type is A unless one is given, in any case or by number', () => {
  const types = [['example'], ['example', 'mx'], ['example', 'TYPE65280']].map(
    (words) => parseQuestion(words).type,
  );
  expect(types).toEqual([RRType.A, RRType.MX, 65_280]);
});

test.each([
  [[], 'give the name to look up'],
  [['a..b'], '"a..b" is not a domain name'],
  [['example', 'AAA'], '"AAA"'],
  [['example', 'A', 'IN'], '"IN" is one too many'],
  [['example', 'AXFR'], 'zone transfers are not supported'],
  [['example', '+short'], '+short is an option of dig'],
])('%j is refused', (words, reason) => {
  expect(() => parseQuestion(words)).toThrow(reason);
});
