/** What a server needs before it can take UPDATE for zones that the lab has written and signed. */

import { copyFile, mkdir, mkdtemp, readFile, readdir, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { KeySet } from './keys.ts';
import { runTool } from './programs.ts';
import type { ZoneFile } from './software.ts';

/** Beside a zone's file. */
const KEYS = 'signing-keys';

export async function leaveKeys({ ksks, zsk }: KeySet, zoneFolder: string): Promise<void> {
  const folder = join(zoneFolder, KEYS);
  await rm(folder, { recursive: true, force: true });
  await mkdir(folder);
  for (const file of [...ksks, zsk].flatMap(({ path }) => [`${path}.key`, `${path}.private`]))
    await copyFile(file, join(folder, basename(file)));
}

/** BIND writes to the file of a dynamic zone, and keeps a journal beside it. */
export async function workingCopy({ name, path }: ZoneFile, folder: string): Promise<ZoneFile> {
  const text = await readFile(path, 'utf8');
  const copy = join(await mkdtemp(join(folder, 'zone-')), 'zone');
  await writeFile(copy, text);
  return { name, path: copy, keyFolder: /\sRRSIG\s/.test(text) ? join(dirname(path), KEYS) : undefined };
}

export async function importIntoKnot(
  zones: readonly ZoneFile[],
  folder: string,
  configuration: string,
): Promise<void> {
  await rm(join(folder, 'keys'), { recursive: true, force: true });
  for (const { name, keyFolder } of zones) {
    if (!keyFolder) continue;
    for (const file of await readdir(keyFolder)) {
      if (file.endsWith('.private'))
        await runTool('keymgr', ['-c', configuration, name, 'import-bind', join(keyFolder, file)]);
    }
  }
}
