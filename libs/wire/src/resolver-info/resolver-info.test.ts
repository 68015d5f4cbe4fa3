import { expect, it } from 'vitest';
import { RRType, WireError, encodeResolverInfo, parseResolverInfo, parseZone } from '../index.ts';

const rdataOf = (text: string) => parseZone(`a. 1 TYPE${RRType.RESINFO} ${text}`)[0].rdata;
const pairs = (text: string) => parseResolverInfo('key-value', rdataOf(text));
const json = (text: string | Buffer) => parseResolverInfo('json', Buffer.from(text));
const withMember = (member: string) => `{"qnameminimization":true,${member}}`;

const EXAMPLE = {
  qnameMinimization: true,
  extendedErrors: [15, 16, 17],
  infoUrl: 'https://resolver.example.com/guide',
};

it('reads and writes the example of RFC 9606 §6', () => {
  const text = 'qnamemin exterr=15-17 infourl=https://resolver.example.com/guide';
  expect(pairs(text)).toEqual(EXAMPLE);
  expect([...encodeResolverInfo('key-value', EXAMPLE)]).toEqual([...rdataOf(text)]);
});

it('reads the key of draft-ietf-deleg §6.1', () => {
  expect(pairs('deleg').deleg).toBe(true);
});

it('ignores unknown keys, repeated keys, letter case and a URL that is not https', () => {
  expect(pairs('new=1 EXTERR=3,1 exterr=9 =x infourl=http://a.example/ temp-a=b=c')).toEqual({
    qnameMinimization: false,
    extendedErrors: [1, 3],
    local: { 'temp-a': 'b=c' },
  });
});

it.each(['exterr=5-1', 'exterr=1,,2', 'exterr=65536', 'exterr=x'])('refuses %s', (text) => {
  expect(() => pairs(text)).toThrow(WireError);
});

it('reads the members of the JSON example, and names for local use', () => {
  const members = [
    '"extendeddnerror": [15, 16, 17], "clientauth": false',
    '"resinfourl": "https://resolver.example.com/guide"',
    '"temp-a": [{"b": "\\uD800\\uDEAD", "c": {"b": 1.5e3}}, {"b": "}\\":"}]',
  ];
  expect(json(withMember(members.join()))).toMatchObject({
    ...EXAMPLE,
    clientAuth: false,
    local: { 'temp-a': [{}, {}] },
  });
});

it.each([
  [Buffer.of(0x22, 0xff, 0x22), 'not UTF-8'],
  ['{', 'not JSON'],
  ['[]', 'not a JSON object'],
  ['{}', 'is missing'],
  [withMember('"qnameminimizatio\\u006e":false'), 'appears twice'],
  [withMember('"temp-a":"\\uDEAD"'), 'surrogate'],
  [withMember('"temp-a":"\\uFFFF"'), 'noncharacter'],
  [withMember('"temp-a":1E400'), 'does not fit'],
  [withMember('"temp-a":3.141592653589793238462643383279'), 'does not fit'],
  [withMember('"temp-a":9007199254740992'), 'does not fit'],
  [withMember('"temp-A":1'), 'lower-case'],
  [withMember(`"temp-${'a'.repeat(59)}":1`), '1 to 63'],
  [withMember('"colour":1'), 'not registered'],
  [withMember('"extendeddnerror":[-1]'), 'wrong kind'],
])('refuses the JSON %s: %s', (text, reason) => {
  expect(() => json(text)).toThrow(reason);
});

it('writes no name that it would refuse to read', () => {
  expect(() => encodeResolverInfo('json', { ...EXAMPLE, local: { colour: 1 } })).toThrow('not registered');
});
