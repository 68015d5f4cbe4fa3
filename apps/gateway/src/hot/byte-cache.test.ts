import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ABSENT, ByteCache } from './byte-cache.ts';

const key = (text: string) => ({ octets: Buffer.from(text), length: text.length });
const range = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) => `${prefix}${index}`);

/** Uses the cache as the gateway does, and returns the number of hits. */
function ask(cache: ByteCache, names: string[]): number {
  let hits = 0;
  for (const name of names) {
    if (cache.get(key(name)) === ABSENT) cache.allocate(key(name), 100);
    else hits++;
  }
  return hits;
}

it('gives back the last value stored or nothing, through many laps of its rings', () => {
  const steps = fc.array(
    fc.tuple(fc.constantFrom('put', 'put', 'get', 'get', 'delete'), fc.nat(40), fc.nat(380)),
    { minLength: 1000, maxLength: 1000 },
  );
  const agrees = fc.property(steps, (script) => {
    const cache = new ByteCache(4099);
    const model = new Map<string, Buffer>();
    for (const [step, [action, id, length]] of script.entries()) {
      const name = `name${id}`;
      if (action === 'put') {
        model.set(name, Buffer.alloc(length, `${step},`));
        cache.bytes.set(model.get(name)!, cache.allocate(key(name), length));
      } else if (action === 'delete') {
        model.delete(name);
        cache.delete(key(name));
      }
      const offset = action === 'get' ? cache.get(key(name)) : cache.peek(key(name));
      const value = model.get(name);
      if (
        offset === ABSENT
          ? action === 'put'
          : !value?.equals(cache.bytes.subarray(offset, offset + value.length))
      )
        expect.fail(`wrong value after step ${step}`);
    }
    expect(cache.size).toBe([...model.keys()].filter((name) => cache.peek(key(name)) !== ABSENT).length);
  });
  fc.assert(agrees, { seed: 1, numRuns: 50 });
});

it('uses nearly all of its room, and no more', () => {
  const cache = new ByteCache(256 * 1024);
  ask(cache, range('n', 1800));
  expect(ask(cache, range('n', 1800))).toBe(1800);
  ask(cache, range('m', 10_000));
  expect(cache.size).toBeLessThan((256 * 1024) / 100);
  expect(cache.bytes.length).toBe(256 * 1024);
});

it('keeps popular names through a flood of one-off names, though nobody asks for them meanwhile', () => {
  const cache = new ByteCache(256 * 1024);
  ask(cache, range('before', 5000));
  for (const name of range('popular', 1000)) ask(cache, [name, name]);
  ask(cache, range('flood', 50_000));
  expect(ask(cache, range('popular', 1000))).toBe(1000);
});

it('learns a new working set when it is full of an old one', () => {
  const cache = new ByteCache(256 * 1024);
  for (let round = 0; round < 5; round++) ask(cache, range('old', 1800));
  for (let round = 0; round < 10; round++) ask(cache, range('new', 1000));
  expect(ask(cache, range('new', 1000))).toBeGreaterThan(950);
});
