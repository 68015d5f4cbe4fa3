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
  // The examples of RFC 1035 §3.5 and RFC 3596 §2.5.
  [['10.2.0.52'], '52.0.2.10.in-addr.arpa.', RRType.PTR],
  [
    ['4321:0:1:2:3:4:567:89ab', 'PTR'],
    'b.a.9.8.7.6.5.0.4.0.0.0.3.0.0.0.2.0.0.0.1.0.0.0.0.0.0.0.1.2.3.4.ip6.arpa.',
    RRType.PTR,
  ],
  [['10.2.0.52', 'CNAME'], '52.0.2.10.in-addr.arpa.', RRType.CNAME],
  [['10.2.0.52.'], '10.2.0.52.', RRType.A],
])('%j asks for %s', (words, expectedName, expectedType) => {
  const { name, type } = parseQuestion(words);
  expect([name.toString(), type]).toEqual([expectedName, expectedType]);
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
