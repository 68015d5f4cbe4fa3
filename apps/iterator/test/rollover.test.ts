import { DAY, runZonecut } from '@zonecut/lab';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { scene } from './scene.ts';

async function rolling(settings = {}) {
  const { lab, zonecut, resolve } = await scene(
    {
      '.': { sign: { keys: { first: 'active', second: 'published' } } },
      'example.': { records: 'www A 192.0.2.1' },
    },
    // Each day's verdict must come from that day's keys, and not from the cache of the run before.
    { ...settings, cache: { snapshot: false } },
  );
  const verdict = async () => {
    const { rcode, ad } = await resolve('www.example.');
    return rcode === 'SERVFAIL' ? 'bogus' : ad ? 'secure' : 'insecure';
  };
  /** Restarts the resolver on that day, with the root publishing those keys, and asks it once. */
  async function onDay(day, keys?) {
    if (keys) await lab.zone('.').update({ sign: { keys } });
    await zonecut.restart({ clockAhead: day * DAY });
    return verdict();
  }
  expect(await verdict()).toBe('secure');
  return { onDay, zonecut, stateFile: join(zonecut.dataDir, 'trust-anchors.json') };
}

describe('trust anchor rollover (RFC 5011), across restarts', () => {
  test('a key that was published for 30 days takes over, and the revoked one never comes back', async () => {
    const { onDay } = await rolling();
    expect(await onDay(31)).toBe('secure');
    expect(await onDay(32, { first: 'revoked', second: 'active' })).toBe('secure');
    expect(await onDay(90, { second: 'active' })).toBe('secure');
    expect(await onDay(91, { first: 'active' })).toBe('bogus');
  });

  test('a new key is not trusted during the hold-down (§2.4.1)', async () => {
    const { onDay } = await rolling();
    expect(await onDay(29)).toBe('secure');
    expect(await onDay(29, { second: 'active' })).toBe('bogus');
  });

  test('nor after it, until it has been seen again beside a trusted key (§2.2)', async () => {
    const { onDay } = await rolling();
    expect(await onDay(31, { second: 'active' })).toBe('bogus');
  });

  test('a key that disappears starts its hold-down again (§2.2)', async () => {
    const { onDay } = await rolling();
    expect(await onDay(10, { first: 'active' })).toBe('secure');
    expect(await onDay(31, { first: 'active', second: 'published' })).toBe('secure');
    expect(await onDay(32, { second: 'active' })).toBe('bogus');
  });

  test('a zone whose only anchor is revoked becomes insecure, and the log says so (§5)', async () => {
    const { onDay, zonecut } = await rolling();
    expect(await onDay(1, { first: 'revoked', second: 'active' })).toBe('insecure');
    expect(zonecut.log()).toContain('every trust anchor of the zone is revoked');
  });

  test('can be turned off', async () => {
    const { onDay, stateFile } = await rolling({ iterator: { trustAnchorRollover: false } });
    expect(await onDay(31)).toBe('secure');
    expect(await onDay(32, { second: 'active' })).toBe('bogus');
    await expect(readFile(stateFile)).rejects.toThrow('ENOENT');
  });

  test('a damaged state file stops the start with one line, and is left as it is', async () => {
    const { zonecut, stateFile } = await rolling();
    await mkdir(zonecut.dataDir, { recursive: true });
    await writeFile(stateFile, '{"formatVersion": 1, "zones": {');
    const { status, stderr } = await runZonecut(['config', 'check', '--config', zonecut.configFile]);
    expect(status).not.toBe(0);
    expect(stderr.trimEnd().split('\n')).toEqual([
      expect.stringMatching(/trust-anchors\.json: .*restore the file, or remove it/),
    ]);
    expect(await readFile(stateFile, 'utf8')).toBe('{"formatVersion": 1, "zones": {');
  });
});
