import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { name } from '../test/arbitraries.ts';
import { SEED, bytes } from '../test/samples.ts';
import { Name, TextError, WireError, parseUserName } from './index.ts';

const LONGEST = `${'a'.repeat(63)}.`.repeat(3) + `${'a'.repeat(61)}.`;

describe('text', () => {
  it('takes an escaped dot or octet as part of a label (RFC 4343 §2.1)', () => {
    expect(Name.parse('Donald\\032E\\.\\032Eastlake\\0323rd.example.').labels()).toEqual([
      'Donald E. Eastlake 3rd',
      'example',
    ]);
    expect(Name.parse('a\\000\\\\\\255z.').toBytes()).toEqual(bytes('05 61005cff7a 00'));
  });

  it('completes only a name that does not end in an unescaped dot', () => {
    const origin = Name.parse('example.');
    const names = ['www', 'www.', 'www\\.', 'www\\\\.'].map((text) => Name.parse(text, origin).toString());
    expect(names).toEqual(['www.example.', 'www.', 'www\\..example.', 'www\\\\.']);
  });

  it.each([
    '',
    '..',
    '.a',
    'a..b',
    'a\\',
    'a\\25',
    'a\\256',
    'a'.repeat(64),
    `a${LONGEST.slice(0, -1)}`,
    `a.${LONGEST}`,
  ])('refuses "%s"', (text) => expect(() => Name.parse(text)).toThrow(TextError));

  it('keeps what a terminal would obey out of its errors', () => {
    expect(() => Name.parse('\x1b[2J..')).toThrow('"<U+001B>[2J.." is not a domain name: label is empty');
  });

  it('prints any name as printable ASCII that parses back exactly', () => {
    const property = fc.property(name, (original) => {
      expect(original.toString()).toMatch(/^[!-~]+$/);
      expect(Name.parse(original.toString()).wire).toBe(original.wire);
    });
    fc.assert(property, { seed: SEED, numRuns: 500 });
  });
});

describe('wire format', () => {
  it('allows 255 octets', () => expect(Name.parse(LONGEST).toBytes()).toHaveLength(255));

  it.each(['', '0161', '0561', '0000', 'c00c'])('refuses "%s"', (hex) => {
    expect(() => Name.fromWire(bytes(hex))).toThrow(WireError);
  });

  it('refuses a label that is not octets', () => expect(() => Name.ROOT.child('€')).toThrow(WireError));
});

describe('comparison', () => {
  it('ignores the case of ASCII letters only (RFC 4343 §3)', () => {
    expect(Name.parse('A\\221.Example').equals(Name.parse('a\\221.eXAMPLE'))).toBe(true);
    expect(Name.parse('\\221').equals(Name.parse('\\253'))).toBe(false);
  });

  it('sorts as RFC 4034 §6.1 shows', () => {
    const sorted = ['', 'a.', 'yljkjljk.a.', 'Z.a.', 'zABC.a.', 'z.', '\\001.z.', '*.z.', '\\200.z.'].map(
      (prefix) => Name.parse(`${prefix}example`),
    );
    expect(sorted.toReversed().sort((a, b) => a.compare(b))).toEqual(sorted);
  });

  it('finds ancestors only at label boundaries', () => {
    const example = Name.parse('example');
    expect(Name.parse('www.EXAMPLE').isBelow(example)).toBe(true);
    expect(Name.parse('a\\007example').isAtOrBelow(example)).toBe(false);
    expect([example.isAtOrBelow(example), example.isBelow(example)]).toEqual([true, false]);
    expect(Name.parse('a.b.example').commonAncestor(Name.parse('c.d.B.example')).toString()).toBe(
      'b.example.',
    );
    expect(Name.parse('a.b').lineage().join(' ')).toBe('a.b. b. .');
  });

  it('substitutes a suffix, unless the result is too long (RFC 6672 §2.2)', () => {
    const [from, query] = [Name.parse('example.com'), Name.parse('a.b.example.com')];
    expect(query.replaceSuffix(from, Name.parse('example.net')).toString()).toBe('a.b.example.net.');
    expect(query.replaceSuffix(from, Name.parse(LONGEST))).toBeUndefined();
  });
});

describe('a name that a person typed', () => {
  it.each([
    [' Example.COM\n', 'Example.COM.'],
    ['_dmarc.Bücher.example.', '_dmarc.xn--bcher-kva.example.'],
    ['faß.de', 'xn--fa-hia.de.'],
    ['例え。テスト', 'xn--r8jz45g.xn--zckzah.'],
    ['１.example', '1.example.'],
    ['1.2.0.192', '1.2.0.192.'],
    ['.', '.'],
  ])('reads %j as %s', (text, expected) => expect(parseUserName(text).toString()).toBe(expected));

  it.each([
    ['https://example.com/', 'is a URL'],
    ['two words.example', 'holds a space'],
    ['ü/x.example', 'is not a valid international label'],
    ['', 'label is empty'],
  ])('refuses %j', (text, cause) => expect(() => parseUserName(text)).toThrow(cause));
});

it('a deep name has the same ancestors as any, but keeps none of them alive', () => {
  const deep = Name.parse(`${'A.'.repeat(100)}Example.`);
  expect([0, 1, 2, 100].map((count) => deep.suffix(count))).toEqual(
    ['.', 'Example.', 'A.Example.', `${'A.'.repeat(99)}Example.`].map((text) => Name.parse(text)),
  );
  expect(deep.lineage()).toHaveLength(102);
  expect(deep.parent()).not.toBe(deep.parent());
});
