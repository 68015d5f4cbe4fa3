import { expect, test } from 'vitest';
import { digLine } from './listeners.ts';

test.each([
  ['tcp://127.0.0.1:53 udp://192.0.2.1:5300', 'dig @192.0.2.1 -p 5300 example.com'],
  ['udp://0.0.0.0:53', 'dig @127.0.0.1 -p 53 example.com'],
  ['tcp://[::]:5300', 'dig @::1 -p 5300 example.com +tcp'],
  ['https://[::1]/q', 'dig @::1 -p 443 example.com +https=/q'],
  ['quic://0.0.0.0', 'kdig @127.0.0.1 -p 853 example.com +quic'],
])('the dig line for %s is %s', (urls, line) => {
  expect(digLine(urls.split(' '))).toBe(line);
});
