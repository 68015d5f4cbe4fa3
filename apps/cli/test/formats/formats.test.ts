/**
 * The folder `1` is a dataDir as the first release wrote it, with keys that guard nothing. Never make it again:
 * later releases must open this one. The cache and the scanner keep such files beside their own tests.
 */

import { loadTrustPoints } from '@zonecut/anchors';
import { configuredZones } from '@zonecut/authority';
import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { scannerV1, translogV1 } from '@zonecut/contracts';
import { scratchFolder } from '@zonecut/lab';
import { startCoordinator } from '@zonecut/scanner';
import { silentTelemetry } from '@zonecut/telemetry';
import { startTranslog } from '@zonecut/translog';
import { Name, formatRecord } from '@zonecut/wire';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { readState } from '../../src/audit/state-file.ts';

const VKEY = 'fixture.example/log+5aeb51fd+AZJe/x6KQWquQQq70FtpO6Pglklve+Wa9dKLtyr8vOQ6';

/** Where SQLite's file header has `user_version`. */
const USER_VERSION_AT = 60;

let dataDir, config;
const pathOf = (name) => join(dataDir, name);

beforeEach(async () => {
  dataDir = await scratchFolder();
  cpSync(new URL('1', import.meta.url), dataDir, { recursive: true });
  writeFileSync(pathOf('translog/log.db'), gunzipSync(readFileSync(pathOf('translog/log.db.gz'))));
  mkdirSync(pathOf('scanner'));
  const scannerState = readFileSync(new URL('../../../scanner/test/state-1.db.gz', import.meta.url));
  writeFileSync(pathOf('scanner/state.db'), gunzipSync(scannerState));
  writeFileSync(pathOf('example.zone'), '$TTL 1\n@ SOA a. b. 1 1 1 1 1\n@ NS a.\n');
  config = parseConfig({
    dataDir,
    iterator: { trustAnchors: [pathOf('root.key')] },
    scanner: { parent: 'example.' },
    authority: { zones: [{ name: 'example.', file: pathOf('example.zone') }] },
  });
});

async function start(service) {
  const bus = createLocalBus();
  const running = await service({ config, bus, telemetry: silentTelemetry() });
  onTestFinished(() => running.stop().then(() => bus.close()));
  return { bus, halted: running.halted };
}

const delegationSigners = () => configuredZones(config, () => undefined)[0].delegationSigners();

describe.each(['2001-01-01', '2099-01-01'])('on %s, format 1', (date) => {
  beforeEach(() => {
    vi.useFakeTimers({ now: Date.parse(date), toFake: ['Date'] });
    return () => vi.useRealTimers();
  });

  test('of the log has its key, its checkpoint, its entries and its index', async () => {
    const checkpoint = readFileSync(pathOf('translog/checkpoint'), 'utf8');
    const client = (await start(startTranslog)).bus.client(translogV1.TranslogService);
    for (const index of [0, 1, 2]) {
      const name = Name.parse(`www.child${index}.example.`).toBytes();
      const found = await client.search({ zone: name, start: 0, limit: 0 });
      expect(found).toMatchObject({ checkpoint, leaves: [{ index }], next: 3 });
      expect(Buffer.from(found.leaves[0].entry).includes(name)).toBe(true);
    }
  });

  test("of the scanner's state has its children, its lock, its pause and its waiting change", async () => {
    const client = (await start(startCoordinator)).bus.client(scannerV1.ScannerService);
    expect(await client.getStatus({})).toMatchObject({
      children: 3,
      waiting: 1,
      paused: expect.stringContaining('2 children'),
    });
    expect(await client.getChild({ domain: 'c.example.' })).toMatchObject({ child: { locked: true } });
  });

  test("of the auditor's state has its key, its checkpoint and its place", () => {
    expect(readState(pathOf('audit.json'))).toMatchObject({
      verifier: { vkey: VKEY },
      checkpoint: { size: 3, note: readFileSync(pathOf('translog/checkpoint'), 'utf8') },
      watched: { 'example.': 3 },
    });
  });

  test('of the anchors has its trusted, pending and revoked keys', async () => {
    const [{ point }] = (await loadTrustPoints(config)).points;
    expect(point).toMatchObject({
      trusted: [point.configured[0], { keyTag: 1 }],
      pending: [{ signer: { keyTag: 2 }, trustedFrom: Date.parse('2027-01-19'), sponsors: [{ keyTag: 1 }] }],
      revoked: [{ keyTag: 3 }],
    });
  });

  test("of a zone's keys gives the DS record that its parent has", async () => {
    expect((await delegationSigners()).map(formatRecord).join()).toContain(
      '53920 13 2 5F6B54B49F3B7A790D86DF0C0B58852634AC580A768B29573B34CB1756BECC38',
    );
  });
});

describe('a later format is refused, and left as it was', () => {
  test.each([
    ['translog/log.db', startTranslog],
    ['scanner/state.db', startCoordinator],
  ])('in %s', async (name, service) => {
    const later = readFileSync(pathOf(name));
    later.writeUint32BE(2, USER_VERSION_AT);
    writeFileSync(pathOf(name), later);
    const { message } = await (await start(service)).halted;
    expect(message).toContain(`${name} has format 2, and this release reads only format 1`);
    expect(readFileSync(pathOf(name)).equals(later)).toBe(true);
  });

  test.each([
    ['trust-anchors.json', () => loadTrustPoints(config)],
    ['audit.json', async () => readState(pathOf('audit.json'))],
    ['keys/Kexample.json', delegationSigners],
  ])('in %s', async (name, open) => {
    const later = readFileSync(pathOf(name), 'utf8').replace('"formatVersion": 1', '"formatVersion": 2');
    writeFileSync(pathOf(name), later);
    await expect(open()).rejects.toThrow(
      'formatVersion: must be 1; a later release may have written the file',
    );
    expect(readFileSync(pathOf(name), 'utf8')).toBe(later);
  });
});
