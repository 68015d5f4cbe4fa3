import { expect, test } from 'vitest';
import { InFlight } from './in-flight.ts';

test.for([
  ['succeeds', () => Promise.resolve()],
  ['fails', () => Promise.reject(new Error('no'))],
])('work that %s is shared until then, and gone when its callers hear of it', async ([, start]) => {
  const table = new InFlight();
  const work = table.add('key', { outcome: start() });
  expect([table.get('key'), table.get('other')]).toEqual([work, undefined]);
  const look = () => table.get('key');
  expect(await work.outcome.then(look, look)).toBeUndefined();
});
