import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Swaps in each file whole, since tests that are already running may be reading it. */
export function replaceOutput(folder, files) {
  mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) {
    const draft = join(folder, `.${randomUUID()}`);
    writeFileSync(draft, text);
    renameSync(draft, join(folder, name));
  }
  const obsolete = readdirSync(folder).filter((name) => !(name in files) && !name.startsWith('.'));
  for (const name of obsolete) rmSync(join(folder, name), { force: true });
}
