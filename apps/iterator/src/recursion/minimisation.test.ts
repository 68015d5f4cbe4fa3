import { Name } from '@zonecut/wire';
import { expect, test } from 'vitest';
import { nextProbe } from './minimisation.ts';

/** The number of labels in each name that is asked, the full one last. */
function steps(text) {
  const name = Name.parse(text);
  const counts = [];
  for (let probe = Name.ROOT; (probe = nextProbe(name, probe.labelCount, counts.length));)
    counts.push(probe.labelCount);
  return [...counts, name.labelCount];
}

test('18 labels are revealed as in the example of RFC 9156 §2.3', () => {
  const counts = steps('a.'.repeat(18));
  expect(counts.map((count, index) => count - (counts[index - 1] ?? 0))).toEqual([
    1, 1, 1, 1, 2, 2, 2, 2, 3, 3,
  ]);
});

test('leading underscore labels are revealed together', () => {
  expect(steps('_25._tcp.mail.example.org.')).toEqual([1, 2, 3, 5]);
});
