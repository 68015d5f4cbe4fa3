import { parseAddress } from '@zonecut/wire';
import { describe, expect, it } from 'vitest';
import { ServerCookies } from './cookies.ts';

const SECRET = 'e5e973e5a6b2a43f48e7dc849e37bfcf';
const ROLLOVER = ['445536bcd2513298075a5d379663c962', 'dd3bdf9344b678b185a6f5cb60fca715'];
const IPV6 = '2001:db8:220:1:59de:d0f4:8769:82b8';

function verify(secrets: string[], cookie: string, address: string, seconds: number) {
  const bytes = Buffer.from(cookie, 'hex');
  return new ServerCookies(secrets).verify(bytes, 0, bytes.length, parseAddress(address)!, seconds * 1000);
}

describe('RFC 9018 appendix A', () => {
  it.each([
    ['A.1', [SECRET], '198.51.100.100', 1559731985, '2464c4abcf10c957010000005cf79f111f8130c3eee29480'],
    ['A.2', [SECRET], '198.51.100.100', 1559734385, '2464c4abcf10c957010000005cf7a871d4a564a1442aca77'],
    ['A.3', [SECRET], '203.0.113.203', 1559734700, 'fc93fc62807ddb86010000005cf7a9acf73a7810aca2381e'],
    ['A.4', ROLLOVER, IPV6, 1559741961, '22681ab97d52c298010000005cf7c609a6bb79d16625507a'],
  ])('makes the cookie of %s', (_, secrets, address, seconds, expected) => {
    const cookie = Buffer.from(expected.slice(0, 16).padEnd(48, 'f'), 'hex');
    new ServerCookies(secrets).complete(cookie, 0, parseAddress(address)!, seconds * 1000 + 999);
    expect(cookie.toString('hex')).toBe(expected);
  });

  it('A.3: accepts reserved octets that are set', () => {
    expect(
      verify([SECRET], 'fc93fc62807ddb8601abcdef5cf78f71a314227b6679ebf5', '203.0.113.203', 1559727985),
    ).toBe(true);
  });

  it('A.4: accepts the previous secret until it is removed', () => {
    const cookie = '22681ab97d52c298010000005cf7c57926556bd0934c72f8';
    expect(verify(ROLLOVER, cookie, IPV6, 1559741961)).toBe(true);
    expect(verify(ROLLOVER.slice(0, 1), cookie, IPV6, 1559741961)).toBe(false);
  });
});

describe('RFC 9018 §4.3, §4.4', () => {
  const cookie = '2464c4abcf10c957010000005cf79f111f8130c3eee29480';

  it.each([
    [-301, false],
    [-300, true],
    [3600, true],
    [3601, false],
    [2 ** 32, true],
  ])('at an age of %i s a cookie is valid: %s', (age, valid) => {
    expect(verify([SECRET], cookie, '198.51.100.100', 1559731985 + age)).toBe(valid);
  });

  it('takes only the exact length', () => {
    expect(verify([SECRET], `${cookie}00`, '198.51.100.100', 1559731985)).toBe(false);
  });
});
