import { Name } from '@zonecut/wire';
import { expect, test } from 'vitest';
import { MissedFlushes } from './missed-flushes.ts';

function tell(missed, shard) {
  const told = [];
  for (let flush; (flush = missed.nextFor(shard)); flush.told.add(shard))
    told.push(`${Name.fromWire(flush.request.name)} ${flush.request.subtree}`);
  return told;
}
const flushOf = (name) => ({ name: Name.parse(name).toBytes(), subtree: false });

test('a shard is told the flushes that it was away for, once', () => {
  const missed = new MissedFlushes();
  missed.note(flushOf('a.'), ['left', 'right']);
  missed.note(flushOf('b.'), ['left']);
  expect([tell(missed, 'left'), tell(missed, 'right'), tell(missed, 'right')]).toEqual([
    [],
    ['b. false'],
    [],
  ]);
});

test('a shard that has missed a flush too old to be remembered is emptied', () => {
  const missed = new MissedFlushes();
  missed.note(flushOf('a.'), ['left']);
  for (let count = 0; count < 40; count++) missed.note(flushOf('b.'), ['left', 'right']);
  expect([tell(missed, 'left'), tell(missed, 'right')]).toEqual([[], ['. true']]);
});
