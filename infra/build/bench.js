// `npm run bench:NAME`: bundles one benchmark as the product is bundled, and runs it.

import { build } from 'esbuild';
import { join } from 'node:path';
import process from 'node:process';
import { pathToFileURL } from 'node:url';
import { ROOT } from './steps.js';

const [entry] = process.argv.splice(2, 1);
// Inside the work tree, so that the native package is found.
const outfile = join(ROOT, '.nx/bench/bench.mjs');

await build({
  entryPoints: [entry],
  outfile,
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  mainFields: ['module', 'main'],
  external: ['@photostructure/sqlite', '@matrixai/quic'],
  banner: {
    js: `import { createRequire as createBundleRequire } from 'node:module';
const require = createBundleRequire(import.meta.url);`,
  },
});
await import(pathToFileURL(outfile));
