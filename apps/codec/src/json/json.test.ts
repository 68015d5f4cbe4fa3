import { describe, expect, it } from 'vitest';
import { bytes, forms, lines, textInput } from '../../test/codec.ts';

const read = (object) => forms({ json: typeof object === 'string' ? object : JSON.stringify(object) });
const answer = (...answerRRs) => ({ answerRRs });

const HEADER = '4CDE00000001000000000000';
const QUESTION = '076578616D706C6503636F6D0000010001';
const QUERY = {
  ...{ ID: 19678, QR: 0, Opcode: 0, AA: 0, TC: 0, RD: 0, RA: 0, AD: 0, CD: 0, RCODE: 0 },
  ...{ QDCOUNT: 1, ANCOUNT: 0, NSCOUNT: 0, ARCOUNT: 0, QNAME: 'example.com', QTYPE: 1, QCLASS: 1 },
};

describe('the query of RFC 8427 §5.1', () => {
  it.each([
    QUERY,
    {
      ID: 19678,
      QR: false,
      QNAMEHEX: '076578616D706C6503636F6D00',
      QTYPEname: 'A',
      comment: 'x',
      answerRRs: null,
    },
    { ID: 19678, questionRRs: [{ NAME: 'example.com.', TYPE: 1, CLASS: 1 }], authorityOctetsHEX: '' },
    { messageOctetsHEX: HEADER + QUESTION },
    { headerOctetsHEX: HEADER, questionOctetsHEX: QUESTION },
    { headerOctetsHEX: HEADER, QNAME: 'example.com', QTYPE: 1 },
    { queryMessage: QUERY },
    `\x1e${JSON.stringify(QUERY)}\n`,
  ])('is read from %j', (object) => {
    expect(read(object).wire).toEqual(bytes(HEADER + QUESTION));
  });

  it('is written with the same members', () => {
    const { json } = forms({ wire: bytes(HEADER + QUESTION) });
    expect(JSON.parse(json)).toEqual({ ...QUERY, QNAME: 'example.com.', QTYPEname: 'A', QCLASSname: 'IN' });
  });
});

it('reads the response of a pair, with an rrSet and a count that is wrong (§5.2)', () => {
  const rrSet = [{ RDATAHEX: 'C0000201' }, { RDATAHEX: 'C000AA01' }];
  const responseMessage = {
    ANCOUNT: 1,
    ...answer({ NAME: 'example.com.', TYPE: 1, CLASS: 1, TTL: 3600, rrSet }),
  };
  expect(lines(read({ queryMessage: QUERY, responseMessage }).zone)).toEqual([
    'example.com. 3600 IN A 192.0.2.1',
    'example.com. 3600 IN A 192.0.170.1',
  ]);
});

it.each([
  [{ NAME: 'a', TYPEname: 'MX', rdataMX: '1 mail.a' }, 'a. 0 IN MX 1 mail.a.'],
  [{ NAME: 'a', TYPE: 16, TTL: -1, rdataTXT: 'v=spf1 -all; x' }, 'a. 4294967295 IN TXT "v=spf1 -all; x"'],
  [{ NAME: 'a', TYPE: 16, rdataTXT: '"b" "c"' }, 'a. 0 IN TXT "b" "c"'],
  [{ NAME: 'a', TYPE: 16, rdataTXT: 'x'.repeat(256) }, `a. 0 IN TXT "${'x'.repeat(255)}" "x"`],
  [{ NAME: 'a', TYPE: 65280, TYPEname: 'NOVEL', RDATAHEX: 'ff' }, 'a. 0 IN TYPE65280 \\# 1 FF'],
  [{ rrOctetsHEX: '016100000100010000003C0004C0000201' }, 'a. 60 IN A 192.0.2.1'],
])('reads the record %j', (record, line) => {
  expect(lines(read(answer(record)).zone)).toEqual([line]);
});

describe('a name with a dot or a high octet in a label (§2.6)', () => {
  const LINE = 'a\\.b\\200.example. 0 IN NS c\\.d.';

  it('is written with JSON escapes, and in hex too', () => {
    const { json } = forms(textInput(LINE));
    expect(json).toContain('"NAME": "a\\u002Eb\\u00C8.example."');
    expect(JSON.parse(json).answerRRs[0]).toMatchObject({ NAMEHEX: '04612E62C8076578616D706C6500' });
    expect(lines(read(JSON.parse(json)).zone)).toEqual([LINE]);
  });

  it('is read from JSON escapes alone', () => {
    const json = '{"answerRRs":[{"NAME":"a\\u002eb\\u00C8.example","TYPE":2,"rdataNS":"c\\u002Ed"}]}';
    expect(lines(read(json).zone)).toEqual([LINE]);
  });
});

it.each([
  ['[]', 'the message must be an object'],
  ['null', 'the message must be an object'],
  ['{}{}', 'not one JSON value'],
  ['['.repeat(100_000) + ']'.repeat(100_000), 'not one JSON value'],
  [{ hello: 1 }, 'no member of an RFC 8427 message'],
  [{ Status: 0, RD: true, Question: [] }, 'this is application/dns-json'],
  [{ ID: 65536 }, 'ID must be an integer from 0 to 65535'],
  [{ QR: 2 }, 'QR must be 0 or 1'],
  [{ ID: 1, qname: 'a' }, 'the message has "qname"; write "QNAME"'],
  [{ QNAME: 'a' }, 'question: TYPE is missing'],
  [{ QNAME: 'bücher.example', QTYPE: 1 }, 'write its xn-- form'],
  [{ QNAME: 'a', QTYPE: 1, QTYPEname: 'AAAA' }, 'TYPE 1 and TYPEname "AAAA" disagree'],
  [{ QNAME: 'b', QTYPE: 1, questionRRs: [{ NAME: 'a', TYPE: 1 }] }, 'QNAME and questionRRs[0] disagree'],
  [{ ID: 1, answerOctetsHEX: 'C00C' }, 'answerOctetsHEX needs headerOctetsHEX'],
  [{ headerOctetsHEX: '00' }, 'headerOctetsHEX is not 12 octets'],
  [answer({ NAME: 'a', TYPE: 1, RDATAHEX: 'xy' }), 'answerRRs[0].RDATAHEX must be pairs of hex digits'],
  [answer({ NAME: 'a', TYPE: 1 }), 'answerRRs[0]: RDATAHEX or the string rdataA is missing'],
  [answer({ NAME: 'a', TYPE: 1, RDATAHEX: 'C0000201', rdataA: '192.0.2.2' }), 'rdataA and RDATAHEX disagree'],
])('refuses bad JSON with its cause (%#)', (object, cause) => {
  expect(() => read(object)).toThrow(cause);
});
