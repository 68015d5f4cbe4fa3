// Installs the last commit from a git URL, which needs the registry, and then tests that copy in the lab.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { pathToFileURL } from 'node:url';
import { ROOT, main, step } from './steps.js';

await main(async () => {
  const folder = mkdtempSync(join(tmpdir(), 'zonecut-git-'));
  try {
    const url = `git+${pathToFileURL(ROOT)}`;
    await step('npm', ['install', '--no-audit', '--no-fund', `--prefix=${folder}`, url], { cwd: folder });
    await step('npm', ['test', '--', 'apps/cli/test/package.test.ts'], {
      stdio: 'inherit',
      env: { ...process.env, LAB_INSTALLED_IN: folder },
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
});
