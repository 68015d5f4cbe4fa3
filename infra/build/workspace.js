// Brings node_modules and dist up to date.

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { ROOT, StepError, step } from './steps.js';

const readJson = (path) => JSON.parse(readFileSync(join(ROOT, path), 'utf8'));

function checkNodeVersion() {
  const needed = readJson('package.json').engines.node.replace('>=', '');
  if (process.versions.node.localeCompare(needed, 'en', { numeric: true }) < 0)
    throw new StepError(`Zonecut needs Node ${needed} or later, and this is ${process.versions.node}.`);
}

/** npm lists what it installed in a file of its own, which it writes last. */
function isInstalled() {
  const receipt = 'node_modules/.package-lock.json';
  if (!existsSync(join(ROOT, receipt))) return false;
  const installed = readJson(receipt).packages;
  return Object.entries(readJson('package-lock.json').packages).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  );
}

export async function installNpmPackages() {
  checkNodeVersion();
  if (isInstalled()) return;
  await step('npm', [
    // Unlike `npm ci`, this does not empty node_modules under whatever is using it.
    ...['install', '--no-save', '--no-audit', '--no-fund'],
    // No dependency needs its install script, and our own `prepare` would come back here.
    '--ignore-scripts',
    // These undo NODE_ENV=production, and what an outer npm command passes down.
    ...['--include=dev', '--global=false', '--dry-run=false', `--prefix=${ROOT}`],
  ]);
}

export function build() {
  return step('npm', ['run', '--silent', 'build'], { title: 'The build' });
}
