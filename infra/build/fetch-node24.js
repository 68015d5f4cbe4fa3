// The Node 24 of the second test run and of the image's local base. Comes from the npm registry, once.

import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { ROOT, step } from './steps.js';

const VERSION = '24.23.0';

/** The package `node` only has a script that installs this one. */
const PACKAGE = `node-${process.platform}-${process.arch}`;

const CACHE = join(ROOT, '.node24');
const HOME = join(CACHE, VERSION);

/** By renaming, so that a download that was cut short is not taken for the whole. */
async function download() {
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(join(CACHE, 'draft-'));
  try {
    const options = ['--no-save', '--no-audit', '--no-fund', '--ignore-scripts', '--no-bin-links'];
    await step('npm', ['install', ...options, `--prefix=${draft}`, `${PACKAGE}@${VERSION}`], { cwd: draft });
    if (!existsSync(HOME)) renameSync(draft, HOME);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/** Resolves with the path of the binary. */
export async function fetchNode24() {
  if (!existsSync(HOME)) await download();
  return join(HOME, 'node_modules', PACKAGE, 'bin/node');
}
