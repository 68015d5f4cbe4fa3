// npm runs this before it packs, and when it installs from a git URL.

import { main } from './steps.js';
import { build, installNpmPackages } from './workspace.js';

await main(async () => {
  await installNpmPackages();
  await build();
});
