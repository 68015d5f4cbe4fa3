import { createLocalBus } from '@zonecut/bus';
import { cacheV1 } from '@zonecut/contracts';
import { Name } from '@zonecut/wire';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Shards } from './shards.ts';

const NAME = Name.parse('www.example.org.');
const EMPTY = cacheV1.StoreRequest.decode(new Uint8Array());
const ENTRY = cacheV1.Entry.decode(new Uint8Array());
const MARK = cacheV1.CutMark.decode(new Uint8Array());

/** Shards that count as remote, and what the one shard has been called with. */
async function remoteShards() {
  const [bus, calls] = [createLocalBus(), []];
  const note = (describe, response) => (request) => (calls.push(describe(request)), response);
  const handlers = {
    store: note(
      ({ view, entries, marks }) =>
        `${view}store ${entries.map(({ type }) => type)}${marks.length ? 'mark' : ''}`,
      {},
    ),
    lookup: note(() => 'lookup', { marks: [] }),
    flush: note(() => 'flush', { removed: 0 }),
    list: note(() => 'list', { entries: [] }),
  };
  await bus.serve(cacheV1.CacheService, handlers, { instance: 'one' });
  await bus.subscribe(cacheV1.CutChanged, () => calls.push('changed'));
  const shards = new Shards(bus, console, true);
  shards.live.add('one');
  const store = (type, { view = '', records } = {}) =>
    shards.store(NAME, { ...EMPTY, view, entries: [{ ...ENTRY, type, records }] });
  return { shards, calls, store };
}

test("a turn's stores reach a remote shard in one call", async () => {
  const { calls, store } = await remoteShards();
  for (const type of [1, 2, 3]) store(type);
  await nextTurn();
  store(4);
  await nextTurn();
  expect(calls).toEqual(['store 1,2,3', 'store 4']);
});

test.for([
  ['lookup', (shards) => shards.lookup(NAME, {})],
  ['list', (shards) => shards.list(NAME)],
  ['flush', (shards) => shards.flush({ name: NAME.toBytes(), subtree: false })],
  ['changed', (shards) => shards.announceChange(MARK)],
  ['store mark', (shards) => shards.store(NAME, { ...EMPTY, marks: [{ ...MARK, changedAt: 1 }] })],
])('"%s" does not overtake an earlier store', async ([call, make]) => {
  const { shards, calls, store } = await remoteShards();
  store(1);
  await make(shards);
  await nextTurn();
  expect(calls).toEqual(['store 1', call]);
});

test('views are not mixed, and long items go apart', async () => {
  const { calls, store } = await remoteShards();
  const records = { name: NAME.toBytes(), rdatas: [new Uint8Array(60_000)], signatures: [] };
  store(1, { view: 'own ' });
  for (const type of [2, 3, 4]) store(type, { records });
  await nextTurn();
  expect(calls).toEqual(['own store 1', 'store 2,3', 'store 4']);
});
