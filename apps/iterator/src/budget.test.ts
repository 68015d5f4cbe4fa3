import { expect, it } from 'vitest';
import { Budget } from './budget.ts';
import { SignatureChecker } from './validation/signature-checker.ts';

/** Where one query's checks are made, if they come out so. */
async function placesOf(outcomes: boolean[]) {
  const places: string[] = [];
  const budget = new Budget({ now: () => 0 }, new SignatureChecker());
  for (const [index, isValid] of outcomes.entries()) {
    const verify = async (_data, _signature, place) => (places.push(place), isValid);
    await budget.checkSignature({ rdata: Uint8Array.of(), verify }, Uint8Array.of(index), Uint8Array.of());
  }
  return places;
}

it('a zone of many true signatures gets only a few checks on the event loop', async () => {
  const places = await placesOf(Array(20).fill(true));
  expect(places).toEqual([...Array(4).fill('quickest'), ...Array(16).fill('pool')]);
});

it('a false signature is the last to be checked on the event loop', async () => {
  expect(await placesOf([false, true])).toEqual(['quickest', 'pool']);
});
