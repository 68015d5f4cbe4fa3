import { join } from 'node:path';
import { dig, duringTest, runTool, scratchFolder, startLab, startZonecut } from '@zonecut/lab';
import { expect, test } from 'vitest';
import { installTarball } from './installation.ts';

// infra/build/git-install.js brings a copy of its own, since that kind of installation needs the registry.
test('the package, installed in an empty folder, resolves, validates, keeps a log and has its client', async () => {
  const folder = process.env.LAB_INSTALLED_IN ?? (await installTarball(await scratchFolder()));
  const lab = await duringTest(startLab({ 'example.': { records: 'www A 192.0.2.1' } }));
  const program = join(folder, 'node_modules/.bin/zonecut');
  const zonecut = await duringTest(startZonecut({ iterator: lab.roots }, [], { program }));

  const { answer, flags } = await dig(zonecut, 'www.example.');
  expect(answer).toEqual(['www.example. A 192.0.2.1']);
  expect(flags).toContain('ad');
  expect((await fetch(`${zonecut.adminUrl}/log/checkpoint`)).status).toBe(200);

  const script = `import { Stub } from 'zonecut/client';
    const stub = new Stub({ server: 'udp://127.0.0.1:${zonecut.port}' });
    console.log((await stub.query('www.example')).answer[0].data);
    await stub.close();`;
  const printed = await runTool(process.execPath, ['--input-type=module'], { cwd: folder, input: script });
  expect(printed).toBe('192.0.2.1\n');
}, 180_000);
