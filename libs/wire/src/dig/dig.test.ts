import fc from 'fast-check';
import { expect, it } from 'vitest';
import { garbled, message, option } from '../../test/arbitraries.ts';
import { SEED, bytes } from '../../test/samples.ts';
import { TextError, formatMessage, parseMessage } from '../index.ts';
import { formatOption, parseOption } from './options.ts';

const HEADER = ';; ->>HEADER<<- opcode: QUERY, status: NOERROR, id: 1\n';
const EDNS = ';; OPT PSEUDOSECTION:\n; EDNS: version: 0, flags:; udp: 1232\n';

it('reads back any message that it prints', () => {
  const property = fc.property(message, (original) => {
    expect(parseMessage(formatMessage(original))).toEqual(original);
  });
  fc.assert(property, { seed: SEED, numRuns: 300 });
});

it('reads back any option that it prints', () => {
  const property = fc.property(option, (original) => {
    expect(formatOption(original)).toMatch(/^[ -~]+$/);
    expect(parseOption(formatOption(original))).toEqual(original);
  });
  fc.assert(property, { seed: SEED, numRuns: 3000 });
});

it.each([
  [15, '0006 1b5b324a0a', 'EDE: 6 (DNSSEC Bogus): (\\027[2J\\010)'],
  [15, '0006 615c2e62', 'EDE: 6 (DNSSEC Bogus): (a\\.b)'],
  [12, '0041', 'OPT=12: 00 41 (".A")'],
  [8, '0001 18 00 c0', 'OPT=8: 00 01 18 00 c0 (".....")'],
])('prints option %i holding %s safely and exactly', (code, hex, line) => {
  expect(formatOption({ code, data: bytes(hex) })).toBe(line);
});

it('takes zone text for an answer section', () => {
  expect(parseMessage('; flags: none;\na. 60 A 192.0.2.1')).toMatchObject({
    id: 0,
    flags: 0,
    answer: [{ ttl: 60 }],
  });
});

it.each([
  [HEADER + HEADER, 'saved:2: a second message starts here'],
  [`${HEADER};; flags: qr xx;`, 'saved:2: "xx" is not a known flag'],
  [HEADER.replace('id: 1', 'id: 65536'), 'saved:1: "65536" is not a number'],
  [`${HEADER + EDNS}; NOVEL: 1`, 'saved:4: "NOVEL" is not a known EDNS option'],
  [HEADER + EDNS + '; PAD: (40000 bytes)\n'.repeat(2), 'saved:5: more EDNS options than a message can hold'],
  [`${HEADER};; QUESTION SECTION:\n;a. IN`, 'saved:3: the record has no type'],
  ['$GENERATE 1-6000 a$. 60 A 192.0.2.1', 'saved:1: more records than a message'],
  [`$GENERATE 1-999 a. 0 NSEC . ${'A '.repeat(999)}`, 'saved:1: $GENERATE has made more than 262144'],
  ['$INCLUDE other.zone', 'saved:1: $INCLUDE is only allowed in a zone file on disk'],
  ['; nothing\n', 'saved: holds no header, question or record'],
])('refuses bad text with its place and cause (%#)', (text, cause) => {
  expect(() => parseMessage(text, { file: 'saved' })).toThrow(cause);
});

it('throws nothing but TextError', () => {
  const property = fc.property(garbled(message.map(formatMessage)), (text) => {
    try {
      return parseMessage(text) !== undefined;
    } catch (error) {
      return error instanceof TextError && /^text(:\d+)?: \P{C}+$/u.test(error.message);
    }
  });
  fc.assert(property, { seed: SEED, numRuns: 500 });
});
