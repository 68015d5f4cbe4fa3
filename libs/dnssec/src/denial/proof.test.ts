import { Name, parseRdata, parseType, RRType } from '@zonecut/wire';
import { describe, expect, test } from 'vitest';
import { chainOf, nsec3Hash, proveDenial, proveExpansion, UNMETERED } from '../index.ts';

const ZONE = Name.parse('example.');
const name = (text) => (text === '@' ? ZONE : Name.parse(text, ZONE));
const rrset = (owner, type, text) => ({
  name: name(owner),
  type,
  rdatas: [parseRdata(type, text)],
  signatures: [],
});

/** In canonical order. `ent` and `wild` are empty non-terminals. */
const CONTENT = [
  ['@', 'SOA NS DNSKEY'],
  ['alias', 'CNAME'],
  ['dname', 'DNAME'],
  ['a.ent', 'A'],
  ['signed', 'NS DS'],
  ['unsigned', 'NS'],
  ['*.wild', 'TXT'],
  ['own.wild', 'A'],
  ['www', 'A'],
];
const ring = (items, make) => items.map((item, index) => make(item, items[(index + 1) % items.length]));
const NSEC = ring(CONTENT, ([owner, types], [next]) => rrset(owner, RRType.NSEC, `${name(next)} ${types}`));

function nsec3({ optOut = false, iterations = 0 } = {}) {
  const hashed = [...CONTENT, ['ent', ''], ['wild', '']]
    .filter(([owner]) => !optOut || owner !== 'unsigned')
    .map(([owner, types]) => [nsec3Hash(name(owner), { iterations, salt: new Uint8Array() }), types])
    .sort();
  return ring(hashed, ([owner, types], [next]) =>
    rrset(owner, RRType.NSEC3, `1 ${Number(optOut)} ${iterations} - ${next} ${types}`),
  );
}

const chain = (rrsets) => chainOf(ZONE, rrsets, UNMETERED).chain;
const deny = (rrsets, owner, type) =>
  rrsets.length === 0 ? { kind: 'bogus' } : proveDenial(chain(rrsets), name(owner), parseType(type));

test('NSEC3 hashes are those of RFC 5155 appendix A', () => {
  const parameters = { iterations: 12, salt: Buffer.from('aabbccdd', 'hex') };
  expect(nsec3Hash(ZONE, parameters)).toBe('0p9mhaveqvm6t7vbl5lop2u3t2rp3tom');
  expect(nsec3Hash(name('*.W'), parameters)).toBe('r53bq7cc2uvmubfu5ocmm6pers9tk9en');
});

describe.for([
  ['NSEC', NSEC],
  ['NSEC3', nsec3()],
])('a whole %s chain', ([, rrsets]) => {
  const TRUE = [
    ['missing', 'A', 'nxdomain'],
    ['zzz', 'A', 'nxdomain'],
    ['x.y.www', 'A', 'nxdomain'],
    ['b.ent', 'A', 'nxdomain'],
    ['x.own.wild', 'TXT', 'nxdomain'],
    ['www', 'TXT', 'nodata'],
    ['ent', 'A', 'nodata'],
    ['ent', 'ANY', 'nodata'],
    ['x.y.wild', 'A', 'nodata'],
    ['dname', 'A', 'nodata'],
    ['unsigned', 'DS', 'nodata'],
  ];

  test.for(TRUE)('proves that %s %s is %s, and needs each record that it names', ([owner, type, kind]) => {
    const denial = deny(rrsets, owner, type);
    expect(denial).toMatchObject({ kind, optOut: false, atDelegation: owner === 'unsigned' });
    expect(deny(denial.proof, owner, type).kind).toBe(kind);
    for (const needed of denial.proof) {
      expect(
        deny(
          denial.proof.filter((other) => other !== needed),
          owner,
          type,
        ).kind,
      ).toBe('bogus');
    }
  });

  test.for([
    ['www', 'A', 'the type exists'],
    ['www', 'ANY', 'some type exists'],
    ['alias', 'A', 'a CNAME exists (RFC 6840 §4.3)'],
    ['x.wild', 'TXT', 'a wildcard has the type'],
    ['signed', 'DS', 'the DS exists'],
    ['signed', 'A', 'the name belongs to the child (RFC 6840 §4.1)'],
    ['x.signed', 'A', 'the name is below a cut (RFC 6840 §4.1)'],
    ['x.dname', 'A', 'the name is below a DNAME (RFC 6840 §4.1)'],
    ['@', 'DS', 'the DS belongs to the parent (RFC 6840 §4.4)'],
    ['zzz.', 'A', 'the name is outside the zone'],
  ])('does not deny %s %s, because %s', ([owner, type]) => {
    expect(deny(rrsets, owner, type).kind).toBe('bogus');
  });

  test('lets a wildcard apply only where no closer name exists (RFC 4035 §5.3.4)', () => {
    const expand = (owner) => proveExpansion(chain(rrsets), name(owner), name('*.wild')).kind;
    expect(['x.wild', 'x.y.wild', 'own.wild', 'x.own.wild'].map(expand)).toEqual([
      'covered',
      'covered',
      'bogus',
      'bogus',
    ]);
  });
});

test('an opt-out span hides an unsigned delegation, but never a signed one (RFC 5155 §6)', () => {
  const rrsets = nsec3({ optOut: true });
  expect(deny(rrsets, 'unsigned', 'DS')).toMatchObject({ optOut: true });
  expect(deny(rrsets, 'signed', 'DS').kind).toBe('bogus');
  expect(deny(rrsets, 'x.signed', 'DS').kind).toBe('bogus');
});

test('NSEC3 records with unknown hashes or flags are ignored (RFC 5155 §8.1, §8.2)', () => {
  const hash = '0'.repeat(32);
  for (const head of ['2 0', '1 2']) {
    expect(chainOf(ZONE, [rrset(hash, RRType.NSEC3, `${head} 0 - ${hash}`)], UNMETERED).kind).toBe('bogus');
  }
});

test('a chain with too many iterations is not hashed at all (RFC 9276 §3.2)', () => {
  const work = { ...UNMETERED, countHashRounds: () => expect.unreachable() };
  expect(chainOf(ZONE, nsec3({ iterations: 151 }), work).kind).toBe('too-costly');
});
