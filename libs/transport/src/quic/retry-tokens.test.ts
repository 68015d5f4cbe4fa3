import { expect, it, onTestFinished, vi } from 'vitest';
import { RetryTokens } from './retry-tokens.ts';

it('honours a token only from its client, for its connection, and for ten seconds', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const tokens = new RetryTokens();
  const client = { address: '192.0.2.1', port: 4000 };
  const [originalId, newId] = [Buffer.alloc(8, 1), Buffer.alloc(16, 2)];
  const token = tokens.issue(client, originalId, newId);

  vi.advanceTimersByTime(10_000);
  expect(tokens.redeem(client, newId, token)).toEqual(originalId);
  expect(tokens.redeem({ ...client, address: '192.0.2.2' }, newId, token)).toBeUndefined();
  expect(tokens.redeem(client, Buffer.alloc(16, 3), token)).toBeUndefined();
  expect(tokens.redeem(client, newId, token.subarray(0, -1))).toBeUndefined();
  expect(new RetryTokens().redeem(client, newId, token)).toBeUndefined();
  vi.advanceTimersByTime(1);
  expect(tokens.redeem(client, newId, token)).toBeUndefined();
});
