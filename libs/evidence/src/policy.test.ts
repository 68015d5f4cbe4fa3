import { parseConfig } from '@zonecut/config';
import { scratchFolder } from '@zonecut/lab';
import { Name } from '@zonecut/wire';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { makeHierarchy } from '../test/hierarchy.ts';
import { checkEntry, loadPolicy } from './index.ts';

async function configWith(iterator = {}, trustAnchor?) {
  const dataDir = await scratchFolder();
  const file = join(dataDir, 'root.ds');
  if (trustAnchor) await writeFile(file, trustAnchor);
  return parseConfig({ dataDir, iterator: { ...iterator, ...(trustAnchor && { trustAnchors: [file] }) } });
}

test("by default the anchors are the root's two keys", async () => {
  const policy = await loadPolicy(await configWith());
  expect((await policy.anchorsAt(Name.ROOT)).map(({ keyTag }) => keyTag)).toEqual([20326, 38696]);
});

test("a log goes by its operator's settings, and an auditor needs none", async () => {
  const config = await configWith({ delegationOnlyZones: ['Com'] });
  const view = (policy) => [
    policy.isListed(Name.parse('com.')),
    policy.isListed(Name.parse('org.')),
    policy.oneLabel,
  ];
  expect(view(await loadPolicy(config))).toEqual([true, false, false]);
  expect(view(await loadPolicy(config, { auditor: true }))).toEqual([true, true, true]);
});

test('after a rollover a running log admits only the new key, and an auditor verifies entries under both', async () => {
  const [old, next] = [await makeHierarchy(), await makeHierarchy()];
  const config = await configWith({}, old.trustAnchor);
  const log = await loadPolicy(config);
  const [oldEntry, newEntry] = [await old.violation(1), await next.violation(1)];
  await checkEntry(oldEntry, log);
  await expect(checkEntry(newEntry, log)).rejects.toThrow('trust anchor');

  const stateFile = join(config.dataDir, 'trust-anchors.json');
  const point = { configured: [old.root.ds], trusted: [next.root.ds], pending: [], revoked: [old.root.ds] };
  await writeFile(stateFile, JSON.stringify({ formatVersion: 1, zones: { '.': point } }));
  const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 61_000);
  onTestFinished(() => clock.mockRestore());
  await checkEntry(newEntry, log);
  await expect(checkEntry(oldEntry, log)).rejects.toThrow('trust anchor');
  const auditor = await loadPolicy(config, { auditor: true });
  for (const entry of [oldEntry, newEntry]) await checkEntry(entry, auditor);

  await writeFile(stateFile, '{');
  clock.mockReturnValue(Date.now() + 61_000);
  await expect(checkEntry(oldEntry, log)).rejects.toThrow('trust anchor');
  await checkEntry(newEntry, log);
});
