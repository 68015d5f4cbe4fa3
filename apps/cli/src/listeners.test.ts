import { expect, test } from 'vitest';
import { digLine } from './listeners.ts';

test.each([
  ['tcp://127.0.0.1:53 udp://192.0.2.1:5300', 'dig @192.0.2.1 -p 5300 example.com'],
  ['udp://0.0.0.0:53', 'dig @127.0.0.1 -p 53 example.com'],
  ['tcp://[::]:5300', 'dig @::1 -p 5300 example.com +tcp'],
])('the dig line for %s is %s', (urls, line) => {
  expect(digLine(urls.split(' '))).toBe(line);
});
