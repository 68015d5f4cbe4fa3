import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { bytes, forms, lines, textInput } from '../../test/codec.ts';

const NONE = new Uint8Array();
const BLANK = { name: NONE, nameText: '', type: 0, typeText: '', class: 0, classText: '', ttl: 0 };

const fieldsOf = (line) => forms(textInput(line)).structured.answer[0].fields;

/** A request as protobuf leaves it when only these fields of one record are set. */
const withAnswer = (fields) => ({
  structured: {
    ...{ id: 0, opcode: 0, rcode: 0, questions: [], authority: [], additional: [] },
    answer: [{ ...BLANK, rdata: NONE, rdataText: '', fields: [], ...fields }],
  },
});

it('gives a record in wire format, as text and as typed fields', () => {
  expect(forms(textInput('A. 60 MX 10 b.')).structured.answer).toEqual([
    {
      ...{
        name: bytes('014100'),
        nameText: 'A.',
        type: 15,
        typeText: 'MX',
        class: 1,
        classText: 'IN',
        ttl: 60,
      },
      rdata: bytes('000a 016200'),
      rdataText: '10 b.',
      fields: [
        { name: 'preference', presentation: '10', number: 10 },
        { name: 'exchange', presentation: 'b.', domainName: bytes('016200') },
      ],
    },
  ]);
});

it('gives lists and groups as fields within fields', () => {
  expect(fieldsOf('a. 0 TXT b ""')[0].list.fields).toMatchObject([
    { octets: bytes('62') },
    { octets: bytes('') },
  ]);
  expect(fieldsOf('a. 0 SVCB 1 . alpn=h2 no-default-alpn')[2].group.fields).toMatchObject([
    { name: 'alpn', list: { fields: [{ text: 'h2' }] } },
    { name: 'noDefaultAlpn', flag: true },
  ]);
});

it('gives no value for an absent field, and no fields for malformed RDATA', () => {
  expect(fieldsOf('a. 0 ISDN 1')[1]).toEqual({ name: 'subaddress', presentation: '' });
  expect(fieldsOf('a. 0 A \\# 1 00')).toEqual([]);
});

it('keeps the field names that the manual promises', () => {
  const root = new URL('../../../../', import.meta.url);
  const manual = readFileSync(new URL('docs/codec.md', root), 'utf8');
  const promised = [...manual.matchAll(/^\| ([A-Z\d_, ]+?) +\| `([\w ]+)` +\|$/gm)].flatMap(
    ([, types, names]) => types.split(', ').map((type) => [type, names]),
  );
  const zone = readFileSync(new URL('libs/wire/test/every-type.zone', root), 'utf8');
  const given = forms(textInput(zone))
    .structured.answer.filter(({ fields }) => fields.length > 0)
    .map(({ typeText, fields }) => [typeText, fields.map(({ name }) => name).join(' ')]);
  expect(Object.fromEntries(given)).toEqual(Object.fromEntries(promised));
});

it('builds a record from text fields alone, and prefers the octets where it has both', () => {
  const text = { nameText: 'a', typeText: 'mx', rdataText: '1 b' };
  expect(lines(forms(withAnswer(text)).zone)).toEqual(['a. 0 IN MX 1 b.']);
  const both = { ...text, name: bytes('016300'), type: 1, class: 3, rdata: bytes('c0000201') };
  expect(lines(forms(withAnswer(both)).zone)).toEqual(['c. 0 CH A 192.0.2.1']);
});

it.each([
  [{}, 'answer[0]: set name or name_text'],
  [{ name: Buffer.from('example.com') }, 'answer[0]: name does not end with the root label'],
  [{ nameText: 'a', type: 65536 }, 'answer record 1 of 1: number 65536 does not fit in 16 bits'],
  [{ nameText: 'a', type: 33, rdata: bytes('00') }, 'SRV priority: data ends early'],
  [{ nameText: 'a', type: 1, fields: [{ name: 'address', text: '192.0.2.1' }] }, 'fields is never read'],
])('refuses a bad record with its cause (%#)', (fields, cause) => {
  expect(() => forms(withAnswer(fields))).toThrow(cause);
});
