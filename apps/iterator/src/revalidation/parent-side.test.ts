import { expect, test } from 'vitest';
import { revalidationTime } from './parent-side.ts';

test('a cut falls due up to a tenth early, at random, and never within 5 s', () => {
  const [least, most] = [() => 0, (bound) => bound - 1];
  expect(revalidationTime(1000, 101_000, least)).toBe(101_000);
  expect(revalidationTime(1000, 101_000, most)).toBeCloseTo(91_000, -2);
  expect([revalidationTime(1000, 1000, least), revalidationTime(1000, 6000, most)]).toEqual([6000, 6000]);
});
