import { parseConfig } from '@zonecut/config';
import { cacheV1, dnsV1 } from '@zonecut/contracts';
import { scratchFolder } from '@zonecut/lab';
import { markOf, revocationOf } from '@zonecut/revalidation';
import { Name, RRType, parseRdata } from '@zonecut/wire';
import { mkdirSync, readFileSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test, vi } from 'vitest';
import { Shard } from '../src/shard.ts';
import { Snapshot, digestOfSettings } from '../src/snapshot.ts';

/** Holds what `fill` stores, saved at the instant 1000. Never make it again: later releases must open this one. */
const FORMAT_1 = readFileSync(new URL('format-1.snapshot', import.meta.url));
const OWNER = { shard: 'left', settings: 'usual' };

const wire = (name) => Name.parse(name).toBytes();
const referral = { zone: Name.parse('example.'), parent: Name.ROOT, servers: [wire('ns.')], signers: [] };
const mark = markOf(referral, 500, 9000);

let now, dataDir, log;
beforeEach(async () => {
  [now, dataDir, log] = [1000, await scratchFolder(), { info: vi.fn(), warn: vi.fn() }];
});

const path = () => join(dataDir, 'cache/left.snapshot');
const files = () => readdirSync(join(dataDir, 'cache'));
const newShard = () => new Shard(16 * 1024 * 1024, () => now);
const snapshot = (owner = OWNER) => new Snapshot(dataDir, owner, log, () => now);
const store = (shard, items) =>
  shard.store({ entries: [], delegations: [], trusts: [], ranges: [], marks: [], view: '', ...items });
const lookup = (shard, name, fields = {}) =>
  shard.lookup({
    ...cacheV1.LookupRequest.decode(new Uint8Array()),
    name: wire(name),
    type: RRType.A,
    ...fields,
  });

function entryFor(name, expiresAt = 5000, staleUntil = 0) {
  const [type, rdatas] = [RRType.A, [parseRdata(RRType.A, '192.0.2.1')]];
  return {
    ...{ name: wire(name), type, expiresAt, staleUntil, authority: [], lineage: [mark] },
    kind: cacheV1.EntryKind.RECORDS,
    records: { name: wire(name), type, rdatas, signatures: [], expiresAt },
    rank: cacheV1.Rank.AUTHORITATIVE_ANSWER,
    security: dnsV1.Security.SECURE,
  };
}

function fill(shard) {
  const cut = { zone: wire('example.'), expiresAt: 8000, lineage: [mark] };
  const servers = [{ name: wire('ns.'), addresses: ['192.0.2.53'] }];
  const denial = { ...entryFor('gone.example.'), kind: cacheV1.EntryKind.NXDOMAIN, records: undefined };
  store(shard, {
    entries: [
      entryFor('www.example.'),
      entryFor('brief.example.', 2000),
      entryFor('old.example.', 2000, 7000),
      denial,
    ],
    delegations: [
      {
        ...cut,
        servers,
        evidence: [],
        parent: wire('.'),
        isChecked: true,
        childAsked: false,
        childServers: [],
      },
    ],
    trusts: [{ ...cut, isFlagged: true }],
  });
  return shard;
}

/** All that can be asked of what `fill` stores, in the contract's own bytes. */
const answersOf = (shard) =>
  ['www', 'brief', 'old', 'gone', 'other'].map((label) =>
    Buffer.from(cacheV1.LookupResponse.encode(lookup(shard, `${label}.example.`))),
  );

function plant(bytes) {
  mkdirSync(join(dataDir, 'cache'));
  writeFileSync(path(), bytes);
}

async function restored(owner = OWNER) {
  const shard = newShard();
  await snapshot(owner).restore(shard);
  return shard;
}

test('a snapshot of format 1 opens whole', async () => {
  plant(FORMAT_1);
  const shard = await restored();
  expect(answersOf(shard)).toEqual(answersOf(fill(newShard())));
  expect(lookup(shard, 'other.example.')).toMatchObject({
    delegation: { servers: [{ addresses: ['192.0.2.53'] }] },
    trust: { isFlagged: true },
    marks: [{ revalidateAt: 9000 }],
  });
  expect(log.warn).not.toHaveBeenCalled();
});

test('a snapshot of many frames is private, and is used only once', async () => {
  const [shard, names] = [fill(newShard()), Array.from({ length: 500 }, (_, index) => `n${index}.example.`)];
  store(shard, { entries: names.map((name) => entryFor(name)) });
  await snapshot().save(shard);
  expect(statSync(path()).mode & 0o777).toBe(0o600);

  const warm = await restored();
  expect(answersOf(warm)).toEqual(answersOf(shard));
  expect(names.filter((name) => !lookup(warm, name).entry)).toEqual([]);
  expect([files(), (await restored()).shelf.count, log.warn.mock.calls]).toEqual([[], 0, []]);
});

/** A shard of many frames, and a way to tell whether another has its hottest answer, its coldest, and its cut. */
function crowdedShard() {
  const shard = fill(newShard());
  store(shard, {
    entries: Array.from({ length: 2000 }, (_, index) => entryFor(`n${index}.example.`, 60_000)),
  });
  const holdings = (each) => ({
    hottest: lookup(each, 'n0.example.').entry !== undefined,
    coldest: lookup(each, 'n1.example.').entry !== undefined,
    cut: lookup(each, 'other.example.').delegation !== undefined,
  });
  for (const name of ['n0.example.', 'other.example.']) lookup(shard, name);
  return { shard, holdings };
}

test('a snapshot that runs out of time has what was used last', async () => {
  const { shard, holdings } = crowdedShard();
  let slowClock = now;
  await new Snapshot(dataDir, OWNER, log, () => (slowClock += 100)).save(shard);
  expect(log.warn).toHaveBeenCalledWith(expect.stringContaining('took 10 s'));
  expect(holdings(await restored())).toEqual({ hottest: true, coldest: false, cut: true });
});

test('a shard that is too small for its snapshot keeps what was used last', async () => {
  const { shard, holdings } = crowdedShard();
  await snapshot().save(shard);
  const smaller = new Shard(Math.round(shard.shelf.bytes / 2), () => now);
  await snapshot().restore(smaller);
  expect(holdings(smaller)).toEqual({ hottest: true, coldest: false, cut: true });
});

test('what has expired meanwhile does not come back, or only as stale', async () => {
  plant(FORMAT_1);
  now = 3000;
  const shard = await restored();
  const finds = (label, allowStale) => lookup(shard, `${label}.example.`, { allowStale }).entry !== undefined;
  expect([finds('www', false), finds('brief', true), finds('old', false), finds('old', true)]).toEqual([
    true,
    false,
    false,
    true,
  ]);
});

test('what was void does not come back', async () => {
  const shard = fill(newShard());
  shard.record(revocationOf(mark, 900));
  await snapshot().save(shard);
  expect(lookup(await restored(), 'www.example.', { allowStale: true }).entry).toBeUndefined();
});

test('an item is served only until its cut falls due, since that may have been revoked meanwhile', async () => {
  const shard = newShard();
  store(shard, { entries: [entryFor('www.example.', 20_000)] });
  await snapshot().save(shard);
  const warm = await restored();
  now = mark.revalidateAt - 1;
  expect(lookup(warm, 'www.example.').entry).toBeDefined();
  now = mark.revalidateAt;
  expect(lookup(warm, 'www.example.').entry).toBeUndefined();
});

const changedAt = (offset) => Buffer.from(FORMAT_1).fill(FORMAT_1.at(offset) ^ 1, offset, offset + 1);
const VERSION_ENDS_AT = 18;

test.each([
  ['is empty', Buffer.alloc(0), 'it is no snapshot'],
  ['is some other file', Buffer.from('text '.repeat(100)), 'it is no snapshot'],
  ['is cut short', FORMAT_1.subarray(0, -1), 'its checksum is wrong'],
  ['has a bit flipped', changedAt(300), 'its checksum is wrong'],
  [
    'has a later format',
    Buffer.from(FORMAT_1).fill(2, VERSION_ENDS_AT - 1, VERSION_ENDS_AT),
    'it has format 2, and this release reads only format 1',
  ],
  ['is of other settings', FORMAT_1, 'it was made under other settings', { ...OWNER, settings: 'other' }],
  ['is ahead of the clock', FORMAT_1, 'it is from the future', OWNER, -60_000],
])('a snapshot that %s is set aside with a warning', async (_, bytes, cause, owner = OWNER, clock = now) => {
  plant(bytes);
  now = clock;
  expect((await restored(owner)).shelf.count).toBe(0);
  expect(log.warn.mock.calls).toEqual([[expect.anything(), expect.stringContaining(cause)]]);
  expect([files(), readFileSync(`${path()}.rejected`)]).toEqual([['left.snapshot.rejected'], bytes]);
});

test("another shard's snapshot is not used", async () => {
  mkdirSync(join(dataDir, 'cache'));
  writeFileSync(join(dataDir, 'cache/right.snapshot'), FORMAT_1);
  expect((await restored({ ...OWNER, shard: 'right' })).shelf.count).toBe(0);
  expect(log.warn).toHaveBeenCalledWith(expect.anything(), expect.stringContaining('of the shard left'));
});

test('a snapshot that cannot be written is a warning, and leaves no part behind', async () => {
  mkdirSync(join(path(), 'in-the-way'), { recursive: true });
  await snapshot().save(fill(newShard()));
  expect(log.warn).toHaveBeenCalledWith(expect.stringContaining('was not saved'));
  expect(files()).toEqual(['left.snapshot']);
});

test('settings differ if an anchor or a forwarder does, but not if a limit does', async () => {
  const anchor = join(dataDir, 'root.key');
  async function digestWith(text, iterator = {}) {
    writeFileSync(anchor, text);
    return digestOfSettings(parseConfig({ iterator: { trustAnchors: [anchor], ...iterator } }));
  }
  const usual = await digestWith('one');
  expect(await digestWith('one', { maxWaiting: 7 })).toBe(usual);
  expect(await digestWith('two')).not.toBe(usual);
  expect(await digestWith('one', { forward: [{ zone: '.', to: ['tls://192.0.2.1#dns.example'] }] })).not.toBe(
    usual,
  );
});
