// `npm test` on Node 24, with the same arguments.

import { delimiter, dirname, join } from 'node:path';
import process from 'node:process';
import { fetchNode24 } from './fetch-node24.js';
import { ROOT, main, step } from './steps.js';
import { build, installNpmPackages } from './workspace.js';

await main(async () => {
  await installNpmPackages();
  const node = await fetchNode24();
  try {
    await step(node, [join(ROOT, 'infra/build/test.js'), ...process.argv.slice(2)], {
      title: 'The test run on Node 24',
      stdio: 'inherit',
      // For npm, the build, and whatever else starts `node` by name.
      env: { ...process.env, PATH: `${dirname(node)}${delimiter}${process.env.PATH}` },
    });
  } finally {
    // The bytecode in dist/ is now Node 24's, which this Node would pass over at each start.
    await build();
  }
});
