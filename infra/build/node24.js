// `npm test` on Node 24, with the same arguments. Fetches that Node from the npm registry, once.

import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import process from 'node:process';
import { ROOT, main, step } from './steps.js';
import { build } from './workspace.js';

const VERSION = '24.23.0';

/** The package `node` only has a script that installs this one. */
const PACKAGE = `node-${process.platform}-${process.arch}`;

const CACHE = join(ROOT, '.node24');
const HOME = join(CACHE, VERSION);
const BIN = join(HOME, 'node_modules', PACKAGE, 'bin');

/** By renaming, so that a download that was cut short is not taken for the whole. */
async function fetchNode() {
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

await main(async () => {
  if (!existsSync(HOME)) await fetchNode();
  try {
    await step(join(BIN, 'node'), [join(ROOT, 'infra/build/test.js'), ...process.argv.slice(2)], {
      title: `The test run on Node ${VERSION}`,
      stdio: 'inherit',
      // For npm, the build, and whatever else starts `node` by name.
      env: { ...process.env, PATH: `${BIN}${delimiter}${process.env.PATH}` },
    });
  } finally {
    // The bytecode in dist/ is now Node 24's, which this Node would pass over at each start.
    await build();
  }
});
