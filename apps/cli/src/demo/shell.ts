/** Commands as they are typed into another terminal. */

import { realpathSync } from 'node:fs';
import { delimiter, join, relative } from 'node:path';

export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** `zonecut` where that is this program. npm puts folders on the PATH that another terminal will not have. */
export function ownCommand(): string {
  const program = realpathSync(process.argv[1] ?? '');
  const folders = (process.env.PATH ?? '')
    .split(delimiter)
    .filter((folder) => !folder.includes('node_modules'));
  if (folders.some((folder) => leadsTo(join(folder, 'zonecut'), program))) return 'zonecut';
  const fromHere = relative('.', program);
  return `node ${shellWord(fromHere.startsWith('..') ? program : fromHere)}`;
}

function leadsTo(path: string, program: string): boolean {
  try {
    return realpathSync(path) === program;
  } catch {
    return false;
  }
}
