import { translogV1 } from '@zonecut/contracts';
import { nsec3Hash } from '@zonecut/dnssec';
import { formatRdata, Name, RRType } from '@zonecut/wire';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { entryOf, makeHierarchy, TestZone, unsigned } from '../test/hierarchy.ts';
import { checkEntry, describeEntry, EvidenceError, identityOf, namesOf } from './index.ts';

const { Basis, Entry, EntryKind } = translogV1;
const DAY = 86_400_000;

/** Every signature here expired long ago. */
const THEN = Date.UTC(2020, 0, 1);
const { root, tld, policy, violation } = await makeHierarchy({ at: THEN });
const plain = await root.delegate('plain.');
const child = await plain.delegate('child.plain.', { flag: 'ksk' });
const unflagged = await root.delegate('example.');

const accepts = (entry, changes = {}) =>
  expect(checkEntry(entry, { ...policy, ...changes })).resolves.toBeUndefined();
async function refuses(entry, cause, changes = {}) {
  const error = await checkEntry(entry, { ...policy, ...changes }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(EvidenceError);
  expect(error.message).toContain(cause);
}
const accuse = async (zone, text, rest = {}) =>
  entryOf(EntryKind.VIOLATION, zone.name, zone.evidence([await zone.sign(text)]), rest);
const withEvidence = (entry, changes) => ({ ...entry, evidence: { ...entry.evidence, ...changes } });
const renamed = (rrset, name) => ({ ...rrset, name: Name.parse(name).toBytes() });
const valid = await violation(1);
const [record] = valid.evidence.rrsets;
const [rootLink, tldLink] = tld.chain;

describe('violations', () => {
  test('an entry convinces after its signatures have expired', () =>
    accepts(Entry.decode(Entry.encode(valid))));

  test.each([
    ['after the signatures expired', { observedAt: THEN + 2 * DAY }, 'expired'],
    ['before they were made', { observedAt: THEN - 2 * DAY }, 'not valid for another'],
    ['in the future', { observedAt: Date.now() + DAY }, 'in the future'],
    ['at no time', { observedAt: NaN }, 'no time'],
    ['one wrap of the signature clock earlier', { observedAt: THEN - 2 ** 32 * 1000 }, 'no time'],
    ['with other data', { rrsets: [{ ...record, rdatas: [new Uint8Array(16)] }] }, 'does not verify'],
    ['under another name', { rrsets: [renamed(record, 'www.other.example.')] }, 'does not verify'],
    ['unsigned', { rrsets: [{ ...record, signatures: [] }] }, 'one signature, not 0'],
    [
      'with a second signature',
      { rrsets: [{ ...record, signatures: [...record.signatures, ...rootLink.keys.signatures] }] },
      'one signature, not 2',
    ],
    ['with an extra RRset', { rrsets: [record, renamed(record, 'a.example.')] }, 'one RRset, not 2'],
    ['with a TTL', { rrsets: [{ ...record, expiresAt: 1 }] }, 'expires_at'],
    ['with a malformed signature', { rrsets: [{ ...record, signatures: [Uint8Array.of(1)] }] }, 'malformed'],
    [
      'too large for a bundle',
      { rrsets: [{ ...record, rdatas: [new Uint8Array(65_535)] }] },
      'the limit is 65535',
    ],
    ['with no chain', { chain: [] }, 'empty'],
    ['with too long a chain', { chain: Array(17).fill(rootLink) }, 'the limit is 16'],
    ['with no anchor', { chain: [{ keys: tldLink.keys }] }, 'no trust anchor'],
    ['with no DS set', { chain: [rootLink, { keys: tldLink.keys }] }, 'lacks the DS set'],
    ['with a link twice', { chain: [rootLink, tldLink, tldLink] }, 'not below it'],
    [
      'with an unsigned DS set',
      { chain: [rootLink, { ...tldLink, ds: { ...tldLink.ds, signatures: [] } }] },
      'one signature, not 0',
    ],
    [
      "with another key's DS set",
      { chain: [rootLink, { ...tldLink, ds: unflagged.chain[1].ds }] },
      'no key matches',
    ],
  ])('evidence is refused %s', async (_what, changes, cause) => {
    await accepts(valid);
    await refuses(withEvidence(valid, changes), cause);
  });

  test('a chain that is remembered does not help under another anchor', async () => {
    await accepts(valid);
    await refuses(valid, 'does not answer to the trust anchor', (await TestZone.root()).policy);
  });

  test('keys with colliding tags cost a bounded number of checks', async () => {
    // Swapping two 16-bit words keeps a key's tag. These swaps also make it sort, and so be tried, before the real one.
    const decoys = (rdata) =>
      Array.from({ length: 31 }, (_, n) => {
        const copy = Buffer.from(rdata);
        copy
          .subarray(4 + 2 * n, 8 + 2 * n)
          .swap32()
          .swap16();
        return copy;
      })
        .filter((copy) => Buffer.compare(copy, rdata) < 0)
        .slice(0, 3);
    let deep = tld;
    for (let depth = 2; depth < 16; depth++) {
      deep = await deep.delegate(`a.${deep.name}`, { flag: 'ksk' });
      const link = deep.chain.at(-1);
      const keys = [...link.keys.rdatas, ...decoys(deep.zsk.dnskey.rdata)].map((rdata) =>
        formatRdata(RRType.DNSKEY, rdata),
      );
      link.keys = await deep.sign(`${deep.name} DNSKEY ${keys.join(' | ')}`, { key: deep.ksk });
    }
    await accepts(entryOf(EntryKind.FLAG_SET, deep.name, deep.evidence()));
    const twice = entryOf(EntryKind.FLAG_LOST, deep.name, deep.evidence(), { context: deep.evidence() });
    await refuses(twice, 'over 128 signature checks');
  });

  test.each([
    'example. TXT apex',
    `a.example. DS ${tld.ds}`,
    'a.example. NSEC b.example. NS',
    '_a._b.example. TXT a',
  ])('what a flagged zone may sign is no violation: %s', async (text) =>
    refuses(await accuse(tld, text), 'may sign'),
  );

  test('a wildcard counts under its own name alone', async () => {
    const entry = await accuse(tld, '*.example. A 192.0.2.1');
    await accepts(entry);
    const rrsets = [renamed(entry.evidence.rrsets[0], 'www.bank.example.')];
    await refuses(withEvidence(entry, { rrsets }), 'was signed as *.example.');
  });

  test('the flag counts only on a key that the DS set points to', async () => {
    const zone = await root.delegate('zsk.', { flag: 'zsk' });
    await refuses(await accuse(zone, 'www.zsk. A 192.0.2.1'), 'has the flag');
    await refuses(await accuse(plain, 'www.plain. A 192.0.2.1'), 'has the flag');
  });

  test('the blame cannot be moved to another zone', () =>
    refuses({ ...valid, zone: plain.name.toBytes() }, 'the chain ends at example., not at plain.'));

  test('the root is held to the rule without a flag, and no other zone as the root', async () => {
    await accepts(await accuse(root, 'www.example. A 192.0.2.1', { basis: Basis.ROOT }));
    await refuses(await accuse(plain, 'www.plain. A 192.0.2.1', { basis: Basis.ROOT }), 'not the root');
  });

  test('a listed zone must be on the list, and is said to have promised nothing', async () => {
    const entry = await accuse(plain, 'www.plain. A 192.0.2.1', { basis: Basis.LISTED });
    await refuses(entry, 'not in iterator.delegationOnlyZones');
    await accepts(entry, { isListed: () => true });
    expect(describeEntry(entry)).toContain('promised nothing');
  });

  test("the one-label rule is the policy's to apply, and not the submitter's", async () => {
    const entry = await accuse(tld, `a.co.example. DS ${tld.ds}`, { oneLabel: true });
    await refuses(entry, 'may sign');
    await accepts(entry, { oneLabel: true });
    expect(describeEntry(entry)).toContain("the operator's choice");
  });
});

describe('skips', () => {
  const skip = async (text, context = child.evidence(), signer = plain) =>
    entryOf(EntryKind.SKIP, signer.name, signer.evidence([await signer.sign(text)]), { context });

  test('a parent or a higher ancestor signs for a flagged zone', async () => {
    const entry = await skip('www.child.plain. A 192.0.2.1');
    await accepts(entry);
    expect(namesOf(entry).map(String)).toEqual(['plain.', 'child.plain.', 'www.child.plain.']);
    await accepts(await skip(`a.child.plain. DS ${tld.ds}`, child.evidence(), root));
  });

  test.each([
    `child.plain. DS ${child.ds}`,
    'child.plain. NSEC plain. NS DS',
    'other.plain. A 192.0.2.1',
    '*.plain. A 192.0.2.1',
  ])("the parent's own data is no skip: %s", async (text) => refuses(await skip(text), 'does not belong to'));

  test('the zone must have the flag', async () => {
    const bare = await plain.delegate('child.plain.');
    await refuses(await skip('child.plain. A 192.0.2.1', bare.evidence()), 'has the flag');
  });

  test('a record from before the delegation is no skip', async () => {
    const later = await plain.delegate('child.plain.', { flag: 'ksk', at: THEN + 1.5 * DAY });
    await accepts(entryOf(EntryKind.FLAG_SET, later.name, later.evidence([], THEN + DAY)));
    await refuses(
      await skip('child.plain. A 192.0.2.1', later.evidence([], THEN + DAY)),
      'not valid for another',
    );
  });

  test('a zone cannot skip one that was delegated behind its back', async () => {
    const planted = await root.delegate('child.plain.', { flag: 'ksk' });
    await refuses(
      await skip('child.plain. A 192.0.2.1', planted.evidence()),
      'does not come down through plain.',
    );
  });
});

describe('flags', () => {
  const lost = (evidence, zone = tld) =>
    entryOf(EntryKind.FLAG_LOST, zone.name, evidence, { context: zone.evidence() });
  const denied = async (text, zone = tld) => lost(root.evidence([await root.sign(text)]), zone);

  test('a gain needs the flag', async () => {
    await accepts(entryOf(EntryKind.FLAG_SET, tld.name, tld.evidence()));
    await refuses(entryOf(EntryKind.FLAG_SET, plain.name, plain.evidence()), 'has the flag');
    await refuses(entryOf(EntryKind.FLAG_SET, tld.name, tld.evidence([record])), 'no other RRsets');
  });

  test('a loss needs the flag before, and none after', async () => {
    await accepts(lost(unflagged.evidence()));
    await refuses(lost(tld.evidence()), 'still has the flag');
    await refuses(lost(unflagged.evidence(), unflagged), 'has the flag');
    await refuses(lost(unflagged.evidence([], THEN - 1)), 'later than the evidence');
    await refuses({ ...lost(unflagged.evidence()), context: undefined }, 'stood before');
  });

  test('a loss may rest on proof that no DS set leads to the zone', async () => {
    await accepts(await denied('example. NSEC plain. NS'));
    await accepts(await denied('. NSEC plain. NS SOA'));
    await accepts(await denied('plain. NSEC . NS', child));
    await refuses(await denied('example. NSEC plain. NS DS'), 'lists type DS');
    await refuses(await denied('plain. NSEC . NS DS', child), 'no proof');
    await refuses(lost(root.evidence()), 'no proof');
    await refuses(lost(root.evidence([unsigned('example. NSEC plain. NS')])), 'one signature, not 0');
  });

  test('NSEC3 proves it too', async () => {
    const hashed = nsec3Hash(tld.name, { iterations: 0, salt: new Uint8Array() });
    await accepts(await denied(`${hashed}. NSEC3 1 0 0 - ${'v'.repeat(32)} NS`));
  });

  test("a wildcard's NSEC denies nothing under another name", async () => {
    const nsec = renamed(await root.sign('*. NSEC example. A'), 'example.');
    await refuses(lost(root.evidence([nsec])), 'was signed as *.');
  });
});

describe('changes', async () => {
  const change = (kind, context, evidence) => entryOf(kind, tld.name, evidence, { context });
  const [before, after] = [tld, unflagged].map((zone) => root.evidence([zone.chain[1].ds]));
  const none = root.evidence([await root.sign('example. NSEC plain. NS')]);
  const seen = (text) => ({ observedAt: THEN, chain: [], rrsets: [unsigned(text)] });

  test('a DS set changes, goes or comes', async () => {
    for (const sides of [
      [before, after],
      [before, none],
      [none, after],
    ])
      await accepts(change(EntryKind.DS_CHANGED, ...sides));
    expect(describeEntry(change(EntryKind.DS_CHANGED, before, none))).toBe(
      `the DS set of example. changed from ${tld.ksk.dnskey.tag}/13/2 to none`,
    );
  });

  test("a DS set that is signed again, or another zone's, is no change", async () => {
    const again = root.evidence([await root.sign(`EXAMPLE. DS ${tld.ds} | ${tld.ds}`)]);
    await refuses(change(EntryKind.DS_CHANGED, before, again), 'the same on both sides');
    await refuses(change(EntryKind.DS_CHANGED, none, none), 'the same on both sides');
    await refuses(
      change(EntryKind.DS_CHANGED, before, root.evidence([plain.chain[1].ds])),
      'DS set of example. alone',
    );
    await refuses(change(EntryKind.DS_CHANGED, root.evidence(), after), 'no proof');
  });

  test('a change of NS set is an observation, with only a shape to check', async () => {
    const first = seen('example. NS a.net. | b.net.');
    const entry = change(EntryKind.NS_CHANGED, first, seen('example. NS c.net.'));
    await accepts(entry);
    expect(describeEntry(entry)).toContain('an observation');
    await refuses(change(EntryKind.NS_CHANGED, first, seen('example. NS B.net. | a.net.')), 'the same');
    await refuses(
      change(EntryKind.NS_CHANGED, first, seen('plain. NS c.net.')),
      'not the NS set of example.',
    );
    await refuses(withEvidence(entry, { chain: root.chain }), 'with no chain');
  });
});

describe('identity and description', () => {
  test('the same fact is one identity, whatever its signature, time, order and case', async () => {
    const first = await accuse(tld, 'a.example. MX 1 a.net. | 2 b.net.');
    const again = await tld.sign('A.Example. MX 2 B.net. | 1 a.net.', { at: THEN + 1000 });
    const second = withEvidence(
      { ...first, zone: Name.parse('EXAMPLE.').toBytes() },
      { rrsets: [again], observedAt: THEN + 5 },
    );
    await accepts(second);
    expect(identityOf(second)).toEqual(identityOf(first));
    expect(identityOf(first)).toHaveLength(32);
  });

  test('different facts have different identities', async () => {
    const reflagged = await root.delegate('example.', { flag: 'ksk' });
    const entries = [
      valid,
      { ...valid, basis: Basis.LISTED },
      await violation(2, 'www.child1.example.'),
      await violation(1, 'www.child2.example.'),
      ...[tld, reflagged].map((zone) => entryOf(EntryKind.FLAG_SET, zone.name, zone.evidence())),
    ];
    expect(new Set(entries.map((entry) => identityOf(entry).join())).size).toBe(entries.length);
  });

  test('a description is one short line, whatever the names and data hold', async () => {
    const line = describeEntry(
      await accuse(tld, `\\027\\010.example. TXT "\\027[2J\\010${'x'.repeat(240)}"`),
    );
    expect(line).toMatch(/^example\. signed \\027\\010\.example\. TXT [ -~]{1,250}$/);
  });

  test('a damaged entry is refused with a cause, or still states the same fact', async () => {
    const bytes = Entry.encode(valid);
    const damage = fc.tuple(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 }));
    const decode = (damaged) =>
      Promise.resolve(damaged)
        .then(Entry.decode)
        .catch(() => undefined);
    const holds = async ([offset, mask]) => {
      const entry = await decode(
        Uint8Array.from(bytes, (octet, index) => (index === offset ? octet ^ mask : octet)),
      );
      if (!entry) return;
      expect(describeEntry(entry)).toMatch(/^[ -~]+$/);
      const error = await checkEntry(entry, policy).catch((thrown) => thrown);
      if (error) expect(error).toBeInstanceOf(EvidenceError);
      else expect(identityOf(entry)).toEqual(identityOf(valid));
    };
    await fc.assert(fc.asyncProperty(damage, holds), { numRuns: 500 });
    expect(namesOf({ ...valid, zone: Uint8Array.of(2) })).toEqual([]);
  });
});
