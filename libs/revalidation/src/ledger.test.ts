import { Name } from '@zonecut/wire';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareMarks, Ledger, markOf, revocationOf, VOID } from './index.ts';

const items = (letters) => [...letters].map((letter) => Buffer.from(letter));
const mark = (checkedAt, servers, signers = '', zone = 'example.org.', parent = 'org.') =>
  markOf(
    { zone: Name.parse(zone), parent: Name.parse(parent), servers: items(servers), signers: items(signers) },
    checkedAt,
    checkedAt + 100,
  );

function ledgerOf(...marks) {
  const ledger = new Ledger(new Map());
  for (const each of marks) ledger.record(each);
  return ledger;
}

test.for([
  ['one server and one signer in common', mark(2, 'bc', 'yz'), { kind: 'unchanged' }],
  ['wholly new servers', mark(2, 'cd', 'xy'), { reason: 'no-common-ns' }],
  ['wholly new signers', mark(2, 'ab', 'z'), { reason: 'no-common-ds' }],
  ['no signers any more', mark(2, 'ab'), { reason: 'no-common-ds' }],
  ['another parent', mark(2, 'ab', 'xy', 'example.org.', '.'), { reason: 'moved' }],
  ['no referral', revocationOf(mark(1, 'ab', 'xy'), 2), { kind: 'revoked' }],
])('a referral with %s', ([, fresh, outcome]) => {
  expect(compareMarks(mark(1, 'ab', 'xy'), fresh)).toMatchObject(outcome);
});

test('an item lasts until the first cut above it falls due, as last revalidated', () => {
  const lineage = [mark(50, 't', '', 'org.', '.'), mark(0, 'a')];
  expect(ledgerOf().deadlineOf(lineage)).toBe(100);
  expect(ledgerOf(mark(200, 'ab')).deadlineOf(lineage)).toBe(150);
  expect(ledgerOf(revocationOf(lineage[0], 60)).deadlineOf(lineage)).toBe(VOID);
});

test('a process that saw only the latest referral still knows that old data is void', () => {
  expect(ledgerOf(mark(200, 'b')).deadlineOf([mark(0, 'a')])).toBe(VOID);
});

test('old data does not come back when the old servers do', () => {
  const old = mark(0, 'a');
  for (const between of [mark(100, 'b'), revocationOf(old, 100)]) {
    const ledger = ledgerOf(old, between, mark(200, 'a'), mark(300, 'a'));
    expect([ledger.deadlineOf([old]), ledger.deadlineOf([mark(200, 'a')])]).toEqual([VOID, 400]);
  }
});

test('marks that arrive late or twice change nothing', () => {
  const history = [mark(0, 'a'), mark(100, 'ab'), mark(200, 'c')];
  const property = fc.property(fc.array(fc.constantFrom(...history)), (late) => {
    const ledger = ledgerOf(...history, ...late);
    expect(history.map((each) => ledger.deadlineOf([each]))).toEqual([VOID, VOID, 300]);
  });
  fc.assert(property, { seed: 1 });
});
