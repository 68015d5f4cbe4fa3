import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { detectForm, readBase64, readHex, withoutTcpLength } from './message-forms.ts';

/** The query of RFC 8484 §4.1.1, with an ID that tells the two base64 alphabets apart. */
const QUERY = Buffer.from('fbff0100000100000000000003777777076578616d706c6503636f6d0000010001', 'hex');
const PAIRS = QUERY.toString('hex').match(/../g);

const dump = (...args) => execFileSync('od', ['-v', ...args], { input: QUERY, encoding: 'utf8' });

const HEX = {
  plain: `${PAIRS.join('').toUpperCase()}\n`,
  'after 0x': `0x${PAIRS.join('')}`,
  'in lines and groups': PAIRS.join('').replace(/.{4}/g, '$& ').replace(/.{40}/g, '  $&\r\n'),
  'with colons': PAIRS.join(':'),
  'with hyphens, as from .NET': PAIRS.join('-'),
  'as a C array': `{ ${[...QUERY].map((octet) => `0x${octet.toString(16)}`).join(', ')} }`,
  'as a C string': `"\\x${PAIRS.join('\\x')}"`,
  'with comments, as from drill': `; 0  1  2\n;-- -- --\n ${PAIRS.join(' ')}\t; 1- 33\n`,
  'from od': dump('-t', 'x1'),
  'from od, with characters': dump('-A', 'x', '-t', 'x1z'),
  'from xxd': `00000000: fbff 0100 0001 0000 0000 0000 0377 7777  .............www
00000010: 0765 7861 6d70 6c65 0363 6f6d 0000 0100  .example.com....
00000020: 01                                       .
`,
  'from hexdump -C': `00000000  fb ff 01 00 00 01 00 00  00 00 00 00 03 77 77 77  |.............www|
00000010  07 65 78 61 6d 70 6c 65  03 63 6f 6d 00 00 01 00  |.example.com....|
00000020  01                                                |.|
00000021
`,
};

const BASE64 = {
  plain: `${QUERY.toString('base64')}\n`,
  'in lines': QUERY.toString('base64').replace(/.{10}/g, '$&\n'),
  'with the URL alphabet': QUERY.toString('base64url'),
  'in a DoH URL': `https://dns.example/dns-query?ct&dns=${QUERY.toString('base64url')}&x=1`,
};

it.each(Object.entries(HEX))('detects and reads hex %s', (_, text) => {
  expect(detectForm(Buffer.from(text))).toBe('hex');
  expect(readHex(text)).toEqual(QUERY);
});

it.each(Object.entries(BASE64))('detects and reads base64 %s', (_, text) => {
  expect(detectForm(Buffer.from(text))).toBe('base64');
  expect(readBase64(text)).toEqual(QUERY);
});

it.each([
  [QUERY, 'wire'],
  [Buffer.concat([Buffer.from('{"'), QUERY.subarray(2)]), 'wire'],
  [Buffer.concat([Buffer.of(0xff, 0xfe), QUERY.subarray(2)]), 'wire'],
  [Buffer.from(`\ufeff${HEX.plain}`, 'utf16le'), 'hex'],
  ['\ufeff {\n "ID": 1 }', 'json'],
  ['\x1e{"ID":1}', 'json'],
  ['{ ID: 1 }', 'json'],
  [';; ->>HEADER<<- opcode: QUERY, status: NOERROR, id: 1', 'text'],
  ['```json\n{"ID":1}\n```\n', 'json'],
  ['// a comment\n{"ID":1}', 'json'],
  [`${PAIRS.join(' ')} 0g`, 'hex'],
  [`a. 0 NULL \\# 33 ${PAIRS.join(' ')}`, 'text'],
  ['example. 60 IN NS ns.example.\0', 'text'],
  ['www NS ns', 'text'],
])('detects the form of other input (%#)', (input, form) => {
  expect(detectForm(Buffer.from(input))).toBe(form);
});

it('refuses digits that are missing or wrong', () => {
  expect(() => readHex('0001 000')).toThrow('the number of digits is odd');
  expect(() => readHex('00 0g')).toThrow('"0g" is not hex digits');
  expect(() => readHex('0000000 00 00\n*\n0000040')).toThrow('leaves out repeated lines');
  expect(() => readBase64('AAAAA')).toThrow('is not whole base64');
});

it('takes off a TCP length, but not an ID that happens to equal one', () => {
  const length = (value) => Buffer.of(0, value);
  expect(withoutTcpLength(Buffer.concat([length(QUERY.length), QUERY]))).toEqual(QUERY);
  const lookalike = Buffer.concat([length(QUERY.length - 2), QUERY.subarray(2)]);
  expect(withoutTcpLength(lookalike)).toEqual(lookalike);
});
