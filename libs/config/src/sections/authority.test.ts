import { expect, test } from 'vitest';
import { loadConfig, parseConfig } from '../index.ts';

const zone = { name: 'example', file: 'example.zone' };

test.each([
  [{ zones: [zone, { ...zone, name: 'Example.' }] }, 'authority.zones[1].name is listed twice'],
  [{ zones: [{ ...zone, algorithm: 5 }] }, 'must be 8, 13, 14, 15 or 16'],
  [{ zones: [{ ...zone, sign: false, delegationOnly: true }] }, 'delegationOnly needs sign: true'],
  [{ listen: ['tls://127.0.0.1'] }, 'authority.tls.cert is not set'],
  [{ authinfo: { colour: 'red' } }, 'the name "colour" is not registered'],
  [{ authinfo: { 'temp-essay': 'x'.repeat(512) } }, 'at most 512 octets'],
])('a bad authority section is refused: %#', (authority, message) => {
  expect(() => parseConfig({ authority })).toThrow(message);
});

test('AUTHINFO as JSON text keeps a string that looks like a number', async () => {
  const { authority } = await loadConfig(undefined, { ZONECUT_AUTHORITY_AUTHINFO: '{"temp-rack":"42"}' });
  expect(authority.authinfo).toEqual({ 'temp-rack': '42' });
});
