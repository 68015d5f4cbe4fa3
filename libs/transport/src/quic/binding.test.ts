import { mkdir, copyFile } from 'node:fs/promises';
import { join } from 'node:path';
import { runTool, scratchFolder } from '@zonecut/lab';
import { build } from 'esbuild';
import { expect, it } from 'vitest';

const ROOT = join(import.meta.dirname, '../../../..');

const PROGRAM = `
  import { connectQuic, listenQuic } from './libs/transport/src/index.ts';
  const endpoint = { address: '127.0.0.1', port: 853 };
  await listenQuic(endpoint, {}).catch(({ message }) => console.log(message));
  await connectQuic(endpoint, {}).catch(({ reason, message }) => console.log(reason, message));`;

it('says what to install when the package, or its native part, is missing', async () => {
  const folder = await scratchFolder();
  const outfile = join(folder, 'program.mjs');
  const stdin = { contents: PROGRAM, resolveDir: ROOT };
  await build({
    stdin,
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: ['@matrixai/quic'],
  });
  const output = () => runTool(process.execPath, [outfile], { env: { NODE_PATH: '' } });

  const advice =
    'DNS over QUIC needs an optional package; run "npm install @matrixai/quic@2.0.9" where Zonecut is installed';
  expect(await output()).toBe(`${advice}\nlocal ${advice}\n`);

  const installed = 'node_modules/@matrixai/quic';
  await mkdir(join(folder, installed, 'dist/native'), { recursive: true });
  for (const file of ['package.json', 'dist/native/quiche.js'])
    await copyFile(join(ROOT, installed, file), join(folder, installed, file));
  expect(await output()).toMatch(/^(DNS over QUIC needs the native part .*\n)local \1$/);
});
