import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { dig, duringTest, runTool, scratchFolder, startLab, startZonecut } from '@zonecut/lab';
import { expect, test } from 'vitest';

const ROOT = join(import.meta.dirname, '../../..');

async function installTarball() {
  const folder = await scratchFolder();
  const env = { npm_config_cache: await scratchFolder(), npm_config_offline: 'true' };
  // The test run has just built dist/, and other tests are running it.
  const pack = ['pack', '--ignore-scripts', '--json', '--pack-destination', await scratchFolder()];
  const [{ filename }] = JSON.parse(await runTool('npm', pack, { cwd: ROOT, env }));
  await writeFile(join(folder, 'package.json'), '{}');
  await runTool('npm', ['install', join(pack.at(-1), filename)], { cwd: folder, env });
  return folder;
}

// infra/build/git-install.js brings a copy of its own, since that kind of installation needs the registry.
test('the package, installed in an empty folder, resolves, validates and keeps a log', async () => {
  const folder = process.env.LAB_INSTALLED_IN ?? (await installTarball());
  const lab = await duringTest(startLab({ 'example.': { records: 'www A 192.0.2.1' } }));
  const program = join(folder, 'node_modules/.bin/zonecut');
  const zonecut = await duringTest(startZonecut({ iterator: lab.roots }, [], { program }));

  const { answer, flags } = await dig(zonecut, 'www.example.');
  expect(answer).toEqual(['www.example. A 192.0.2.1']);
  expect(flags).toContain('ad');
  expect((await fetch(`${zonecut.adminUrl}/log/checkpoint`)).status).toBe(200);
});
