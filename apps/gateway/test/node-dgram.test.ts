/** The tests that face UDP, again without batched sockets. One file for them all saves loading the gateway anew. */

import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { address, defaults, start } from './gateway.ts';

beforeAll(() => void (defaults.nativeUdp = false));
afterAll(() => void (defaults.nativeUdp = true));

it('logs at start which kind of socket it uses', async () => {
  const gateways = [await start(), await start(address, {}, {}, { nativeUdp: true })];
  expect(gateways.map(({ logged }) => JSON.parse(logged[0]).udp)).toEqual(['node:dgram', 'batched']);
});

it('refuses several workers, and takes auto for one', async () => {
  await expect(start(address, { workers: 2 })).rejects.toMatchObject({
    name: 'ConfigError',
    message: 'gateway.workers: 2 threads cannot share a port without nativeUdp: true',
  });
  expect(JSON.parse((await start(address, { workers: 'auto' })).logged[0]).workers).toBe(1);
});

describe('hot answers', () => import('./hot-answers.test.ts'));
describe('life cycle', () => import('./lifecycle.test.ts'));
describe('limits', () => import('./limits.test.ts'));
describe('sizes', () => import('./rfc6891-sizes.test.ts'));
describe('cookies', () => import('./rfc7873-cookies.test.ts'));
describe('odd queries', () => import('./rfc8906-odd-queries.test.ts'));
