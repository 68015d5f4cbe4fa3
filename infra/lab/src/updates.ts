/** What a server needs before it can take UPDATE for zones that the lab has written and signed. */

import { mkdtemp, readFile, readdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { runTool } from './programs.ts';
import type { ZoneFile } from './software.ts';

/** BIND writes to the file of a dynamic zone, and keeps a journal beside it. */
export async function workingCopy({ name, path }: ZoneFile, folder: string): Promise<ZoneFile> {
  const text = await readFile(path, 'utf8');
  const copy = join(await mkdtemp(join(folder, 'zone-')), 'zone');
  await writeFile(copy, text);
  return { name, path: copy, keyFolder: /\sRRSIG\s/.test(text) ? dirname(path) : undefined };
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
