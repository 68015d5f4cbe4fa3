import fc from 'fast-check';
import { LRUCache } from 'lru-cache';
import { expect, test } from 'vitest';
import { Shelf } from './shelf.ts';

const form = () => ({ pack: (value) => value, unpack: (kept) => kept, sizeOf: (kept) => kept.length });
const FORMS = [form(), form()];
const OVERHEAD = 256;

const steps = fc.array(
  fc.record({
    action: fc.constantFrom('put', 'put', 'get', 'remove'),
    key: fc.constantFrom('a', 'b', 'c'),
    kind: fc.nat(1),
    tag: fc.constantFrom(-2, 0, 2, 140, 141, 131_071),
    size: fc.constantFrom(0, 10, 700, 5000),
  }),
  { maxLength: 300, size: 'max' },
);

test('holds and evicts just what lru-cache does, whichever slots share a key', () => {
  fc.assert(
    fc.property(steps, (all) => {
      const shelf = new Shelf(4000, () => 0);
      const model = new LRUCache({ maxSize: 4000, sizeCalculation: (value) => OVERHEAD + 1 + value.length });
      for (const [index, { action, key, kind, tag, size }] of all.entries()) {
        const [id, value] = [`${key} ${kind} ${tag}`, `${index}`.padEnd(size)];
        if (action === 'get') expect(shelf.get(key, FORMS[kind], tag)).toBe(model.get(id));
        if (action === 'remove') {
          shelf.remove(key, FORMS[kind], tag);
          model.delete(id);
        }
        if (action === 'put')
          expect(shelf.put(key, FORMS[kind], value, { keepUntil: 1, tag })).toBe(
            model.set(id, value).has(id),
          );
      }
      const order = shelf.byUse().map(({ key, form, tag }) => `${key} ${FORMS.indexOf(form)} ${tag}`);
      expect([order, shelf.count, shelf.bytes]).toEqual([
        [...model.keys()],
        model.size,
        model.calculatedSize,
      ]);
    }),
    { numRuns: 40 },
  );
});
