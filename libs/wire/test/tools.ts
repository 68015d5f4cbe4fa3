/** Other people's tools, run on files in a folder that is removed after the test. */

import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'wire-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function run(command, args, options = {}) {
  return execFileSync(command, args, { encoding: 'utf8', stdio: 'pipe', ...options });
}

/** The zone example. as BIND reads it, with every name absolute and every TTL given. */
export function compiledByBind(text, otherFiles = {}) {
  const cwd = folderWith({ zone: text, ...otherFiles });
  return run(
    'named-compilezone',
    ['-i', 'none', '-k', 'ignore', '-n', 'ignore', '-o', '-', 'example.', 'zone'],
    { cwd },
  );
}
