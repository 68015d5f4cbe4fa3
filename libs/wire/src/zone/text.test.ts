import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { garbled } from '../../test/arbitraries.ts';
import { SEED, fingerprints } from '../../test/samples.ts';
import { compiledByBind } from '../../test/tools.ts';
import { Name, TextError, formatRecord, parseZone } from '../index.ts';

const origin = Name.parse('example.');
const APEX = '$TTL 1h\n@ SOA ns admin 1 2 3 4 5\n NS ns\nns A 192.0.2.1\n';

const lines = (text, options) =>
  parseZone(text, options).map((record) => formatRecord(record).replace(/\s+/g, ' '));

const AS_BIND = {
  'parentheses and comments': `${APEX}a ( 60 ; first (\n\n IN\n TXT "b;c" (d)) ; last "`,
  'class and TTL in either order': `${APEX}a IN 60 A 192.0.2.1\nb 60 IN A 192.0.2.2\nc CLASS1 TYPE1 192.0.2.3`,
  'any letter case': `${APEX}$ttl 1D\n$origin Sub\nWww in a 192.0.2.1`,
  'units of time': `${APEX}a 1w2D3h4m5S A 192.0.2.1`,
  'owners that look like other things': `${APEX}in A 192.0.2.1\n60 A 192.0.2.1\nmx MX 1 a\n\\$TTL TXT $TTL\n\\@ TXT @`,
  'a blank owner after a new origin': `${APEX}a A 192.0.2.1\n$ORIGIN b\n\tMX 1 @\n@ MX 1 c`,
  '$TTL over the last TTL given': `${APEX}a 60 A 192.0.2.1\nb A 192.0.2.1`,
  'the last TTL given, without $TTL': '@ 10 SOA ns admin 1 2 3 4 5\n NS ns\nns 20 A 192.0.2.1\nb A 192.0.2.1',
  "the SOA's minimum, with no TTL at all":
    '@ SOA ns admin 1 2 3 4 5\n NS ns\nns 20 A 192.0.2.1\nb A 192.0.2.1',
  'a $GENERATE range with a step': `${APEX}$GENERATE 1-10/4 host-$ 60 IN A 192.0.2.$`,
  '$GENERATE modifiers': `${APEX}$GENERATE 250-260/5 \${-250,3}.\${0,4,x}.\${1,0,X} CNAME \${0,5,o}.\${+1}`,
  '$GENERATE nibbles': `${APEX}$GENERATE 171-172 \${0,0,n}.\${0,7,N}.\${0,4,n}a PTR host`,
  '$GENERATE with quotes and dollar signs': `${APEX}$GENERATE 1-2 a$$\\$$ MX "$ mail$"\n$GENERATE 1-2 t$ TXT "a $"`,
};

describe('reads as BIND does', () => {
  it.each(Object.entries(AS_BIND))('%s', (_, text) => {
    expect(fingerprints(parseZone(text, { origin }))).toEqual(
      fingerprints(parseZone(compiledByBind(`${text}\n`))),
    );
  });
});

it('uses defaultTtl only when there is no TTL to inherit', () => {
  expect(lines('a. NS b.\nc. 60 NS b.\nd. NS b.', { defaultTtl: 5 })).toEqual([
    'a. 5 IN NS b.',
    'c. 60 IN NS b.',
    'd. 60 IN NS b.',
  ]);
});

it('carries the class on to the next record (RFC 1035 §5.1)', () => {
  expect(lines('a. 0 CHAOS TXT x\nb. TXT y')).toEqual(['a. 0 CH TXT "x"', 'b. 0 CH TXT "y"']);
});

it('takes the RDATA of $GENERATE in several words too', () => {
  expect(lines('$GENERATE 7-7 a. 0 HTTPS $ . alpn="h$"')).toEqual(['a. 0 IN HTTPS 7 . alpn="h7"']);
});

it('reads text that was pasted from a web page or joined from two files', () => {
  expect(lines('\ufeffa.\u00a060\u00a0TXT "\u00a0"\r\n\ufeffb. NS c.\r')).toEqual([
    'a. 60 IN TXT "\\194\\160"',
    'b. 60 IN NS c.',
  ]);
});

describe('an error names the file, the line and the cause', () => {
  it.each([
    ['a. 60 SOA a. b. (\n1\n2x\n3 4 5 )', 'z:3: SOA refresh: "2x" is not a time'],
    ['\na. 60 TXT ( x\n\nb. 60 TXT y', 'z:2: "(" is never closed'],
    ['a. 60 TXT x )', 'z:1: ")" has no "("'],
    ['a. 60 TXT "x\ny"', 'z:1: quote is not closed'],
    ['a. 60 TXT x\\', 'z:1: line ends with a backslash'],
    ['a. 60 TXT “x y”', 'z:1: "“x" starts with a typographic quote'],
    ['a\u200b. 60 NS b.', 'z:1: "a<U+200B>." holds an invisible character'],
    ['a. 60 NS b', 'z:1: NS host: "b" is relative, and there is no origin'],
    ['@ 60 NS b.', 'z:1: "@" is relative'],
    [' 60 NS b.', 'z:1: the first record has no owner'],
    ['a. NS b.', 'z:1: the record has no TTL'],
    ['a. 4294967296 NS b.', 'z:1: "4294967296" is more than 4294967295 seconds'],
    ['a. -1 NS b.', 'z:1: "-1" is not a time'],
    ['a. 60 IN AAA ::1', 'z:1: "AAA" is not a known record type'],
    ['a. 60 IN', 'z:1: the record has no type'],
    ['$TTL 60 60', 'z:1: "60" is left over after the $TTL'],
    ['$ORIGN a.', 'z:1: "$ORIGN" is not $ORIGIN'],
    ['$INCLUDE other.zone', 'z:1: $INCLUDE is only allowed in a zone file on disk'],
    ['$GENERATE 2-1 a. 0 NS b.', 'z:1: "2-1" is not a range'],
    ['$GENERATE 1-2/0 a. 0 NS b.', 'z:1: "1-2/0" is not a range'],
    ['$GENERATE 0-65536 a. 0 NS b.', 'z:1: "0-65536" would make more than 65536 records'],
    ['$GENERATE 1-2 ${0,999999999}. 0 NS b.', 'with a width up to 255'],
    ['$GENERATE 1-2 ${-2}. 0 NS b.', 'makes 1 negative'],
    ['\n$GENERATE 255-256 a. 0 A 192.0.2.$', 'z:2: A address: "192.0.2.256"'],
  ])('%j', (text, message) => {
    expect(() => parseZone(text, { file: 'z' })).toThrow(message);
  });

  it('for input beyond the limits', () => {
    expect(() => parseZone('x'.repeat(2 ** 20 + 1))).toThrow('text:1: line is longer than');
    expect(() => parseZone('x'.repeat(2 ** 20))).toThrow(TextError);
    const line = `$GENERATE 1-200 a. 0 URI 1 1 ${'x'.repeat(60_000)}\n`;
    expect(() => parseZone(line + line)).toThrow('text:2: $GENERATE has made more than');
  });

  it('whatever the text', () => {
    const property = fc.property(garbled(fc.constantFrom(...Object.values(AS_BIND))), (text) => {
      try {
        return Array.isArray(parseZone(text, { origin }));
      } catch (error) {
        return error instanceof TextError && /^text:\d+: \P{C}+$/u.test(error.message);
      }
    });
    fc.assert(property, { seed: SEED, numRuns: 2000 });
  });
});
