import { cacheV1, dnsV1 } from '@zonecut/contracts';
import { Name, parseRdata, RRType } from '@zonecut/wire';
import { beforeEach, describe, expect, test } from 'vitest';
import { Shard } from './shard.ts';

const { EntryKind, Rank } = cacheV1;
const { Security } = dnsV1;
const wire = (name) => Name.parse(name).toBytes();

let now;
let shard;
beforeEach(() => {
  now = 1000;
  shard = new Shard(65_536, () => now);
});

const rrset = (name, type, text, expiresAt = 2000) => ({
  name: wire(name),
  type,
  rdatas: [parseRdata(type, text)],
  signatures: [],
  expiresAt,
});
const store = (items) =>
  shard.store({ entries: [], delegations: [], trusts: [], ranges: [], marks: [], view: '', ...items });

/** Entries are told apart by the server that they came from. */
function put(server, name, type, fields = {}) {
  const entry = {
    name: wire(name),
    type,
    kind: EntryKind.RECORDS,
    authority: [],
    lineage: [],
    rank: Rank.AUTHORITATIVE_ANSWER,
    security: Security.INSECURE,
    expiresAt: 2000,
    staleUntil: 0,
    origin: { server, transport: 'udp' },
    ...fields,
  };
  store({ entries: [entry] });
}
const lookup = (name, type = RRType.A, fields = {}) =>
  shard.lookup({
    name: wire(name),
    type,
    minRank: 0,
    validated: false,
    freshUntil: 0,
    allowStale: false,
    allowDeduced: true,
    view: '',
    ...fields,
  });
const found = (...args) => lookup(...args).entry?.origin.server;

describe('credibility (RFC 2181 §5.4.1)', () => {
  const unchecked = (rank) => ({ rank, security: Security.UNSPECIFIED });

  test('less credible data does not replace more credible data until that expires', () => {
    put('additional', 'a.', RRType.A, unchecked(Rank.ADDITIONAL));
    put('answer', 'a.', RRType.A, unchecked(Rank.AUTHORITATIVE_ANSWER));
    put('later additional', 'a.', RRType.A, { ...unchecked(Rank.ADDITIONAL), expiresAt: 9000 });
    expect(found('A.')).toBe('answer');
    now = 2000;
    put('last additional', 'a.', RRType.A, { ...unchecked(Rank.ADDITIONAL), expiresAt: 9000 });
    expect(found('a.')).toBe('last additional');
  });

  test('additional data is no answer for a client', () => {
    put('additional', 'a.', RRType.A, unchecked(Rank.ADDITIONAL));
    expect(found('a.', RRType.A, { minRank: Rank.NON_AUTHORITATIVE_ANSWER })).toBeUndefined();
  });

  test('unchecked data neither replaces validated data nor stands in for it', () => {
    put('unchecked', 'a.', RRType.A, unchecked(Rank.AUTHORITATIVE_ANSWER));
    expect(found('a.', RRType.A, { validated: true })).toBeUndefined();
    put('secure', 'a.', RRType.A, { security: Security.SECURE, rank: Rank.NON_AUTHORITATIVE_ANSWER });
    put('unchecked', 'a.', RRType.A, unchecked(Rank.AUTHORITATIVE_ANSWER));
    expect(found('a.')).toBe('secure');
  });
});

describe('what an entry answers for', () => {
  test('a CNAME, for every type but those that may stand beside it or above it', () => {
    put('cname', 'a.', RRType.CNAME);
    expect([RRType.A, RRType.MX, RRType.NSEC, RRType.DS].map((type) => found('a.', type))).toEqual([
      'cname',
      'cname',
      undefined,
      undefined,
    ]);
  });

  test.for([
    ['NXDOMAIN', RRType.A, EntryKind.NXDOMAIN],
    ['DNAME', RRType.DNAME, EntryKind.RECORDS],
  ])('a %s, for the names below it, only if it is secure', ([, type, kind]) => {
    put('secure', 'signed.', type, { kind, security: Security.SECURE });
    put('insecure', 'unsigned.', type, { kind });
    expect(found('x.y.signed.', RRType.MX)).toBe('secure');
    expect(found('x.y.signed.', RRType.MX, { allowDeduced: false })).toBeUndefined();
    expect([found('x.unsigned.', RRType.MX), found('unsigned.', RRType.MX)]).toEqual([undefined, undefined]);
  });
});

describe('expiry', () => {
  test('unchecked data does not displace validated data that may be served stale', () => {
    put('validated', 'a.', RRType.A, { staleUntil: 9000 });
    now = 3000;
    put('unchecked', 'a.', RRType.A, { security: Security.UNSPECIFIED, expiresAt: 4000 });
    expect(found('a.', RRType.A, { validated: true, allowStale: true })).toBe('validated');
  });

  test('the denial of a name goes once something is found at or below it', () => {
    put('denial', 'a.', RRType.A, { kind: EntryKind.NXDOMAIN, security: Security.SECURE, staleUntil: 9000 });
    now = 3000;
    put('records', 'www.a.', RRType.A, { expiresAt: 4000 });
    expect(found('www.a.', RRType.AAAA, { allowStale: true })).toBeUndefined();
  });

  test('an expired entry is given only when stale data is asked for, and not for ever', () => {
    put('old', 'a.', RRType.A, { staleUntil: 5000 });
    expect(found('a.', RRType.A, { freshUntil: 2001 })).toBeUndefined();
    now = 2000;
    expect([found('a.'), found('a.', RRType.A, { allowStale: true })]).toEqual([undefined, 'old']);
    now = 5000;
    expect(found('a.', RRType.A, { allowStale: true })).toBeUndefined();
  });

  test.for([
    ['records by an answer with TTL 0', RRType.A, { expiresAt: 3000 }],
    [
      'records by a signed denial',
      RRType.A,
      { kind: EntryKind.NXDOMAIN, security: Security.SECURE, expiresAt: 3000 },
    ],
    ['an alias by records', RRType.CNAME, { expiresAt: 3000 }],
  ])('superseded data does not come back stale: %s (RFC 8767 §4)', ([, oldType, newer]) => {
    put('old', 'a.', oldType, { staleUntil: 9000 });
    now = 3000;
    put('new', 'a.', RRType.A, newer);
    expect(found('a.', RRType.A, { allowStale: true })).toBeUndefined();
  });
});

test("a miss gives the closest live delegation; for DS, the parent's", () => {
  const cut = (zone, expiresAt) => ({
    zone: wire(zone),
    parent: wire('.'),
    servers: [],
    evidence: [],
    lineage: [],
    expiresAt,
  });
  store({ delegations: [cut('.', 9000), cut('org.', 9000), cut('example.org.', 2000)] });
  const closest = (...args) => Name.fromWire(lookup(...args).delegation.zone).toString();
  expect([closest('a.b.example.org.'), closest('example.org.', RRType.DS), closest('net.')]).toEqual([
    'example.org.',
    'org.',
    '.',
  ]);
  now = 2000;
  expect(closest('a.b.example.org.')).toBe('org.');
});

describe('ranges (RFC 8198)', () => {
  const soa = rrset('z.', RRType.SOA, '. . 1 1 1 1 1', 9000);
  const nsec = (owner, next, expiresAt = 9000) => rrset(owner, RRType.NSEC, `${next} A`, expiresAt);
  const keep = (...rrsets) =>
    store({ ranges: [{ zone: wire('z.'), rrsets: [soa, ...rrsets], lineage: [] }] });

  test('are searched in canonical order (RFC 4034 §6.1), and last as long as their shortest part', () => {
    keep(
      nsec('z.', 'a.z.'),
      nsec('a.z.', 'x.a.z.'),
      nsec('x.a.z.', 'a\\000.z.', 1500),
      nsec('a\\000.z.', 'b.z.'),
    );
    expect(lookup('y.a.z.').entry).toMatchObject({ kind: EntryKind.NXDOMAIN, expiresAt: 1500 });
    expect(lookup('aa.z.').entry).toMatchObject({ kind: EntryKind.NXDOMAIN, expiresAt: 9000 });
    expect(lookup('c.z.').entry).toBeUndefined();
    now = 1500;
    expect(lookup('y.a.z.').entry).toBeUndefined();
  });

  test('are evicted like anything else', () => {
    keep(nsec('z.', 'z.'));
    expect(lookup('a.z.').entry).toBeDefined();
    for (let n = 0; n < 1000; n++) put('filler', `n${n}.`, RRType.A);
    expect(lookup('a.z.').entry).toBeUndefined();
  });
});

test('the shard stays within its bytes, and keeps what is being used', () => {
  put('popular', 'popular.', RRType.A);
  for (let n = 0; n < 1000; n++) {
    put('filler', `n${n}.`, RRType.TXT, { records: rrset(`n${n}.`, RRType.TXT, 'x'.repeat(200)) });
    expect(found('popular.')).toBe('popular');
  }
  expect(shard.shelf.bytes).toBeLessThanOrEqual(65_536);
  expect(shard.shelf.count).toBeLessThan(65_536 / 200);
  expect([found('n0.', RRType.TXT), found('n999.', RRType.TXT)]).toEqual([undefined, 'filler']);
});
