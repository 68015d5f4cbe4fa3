// `npm test`: installs, builds, and runs vitest where no packet can leave and no process can stay behind.

import { join } from 'node:path';
import process from 'node:process';
import { installDebianPackages } from './debian.js';
import { checkNamespaces, runIsolated } from './isolation.js';
import { ROOT, main } from './steps.js';
import { build, installNpmPackages } from './workspace.js';

const DEBIAN_PACKAGES = [
  'bind9',
  'bind9-dnsutils',
  'bind9-utils',
  'chromium',
  'curl',
  'dns-root-data',
  'iproute2',
  'knot',
  'knot-dnssecutils',
  'knot-dnsutils',
  'ldnsutils',
  'libxml2-utils',
  'nats-server',
  'nsd',
  'openssl',
  'unbound',
];

await main(async () => {
  await installDebianPackages(DEBIAN_PACKAGES);
  checkNamespaces();
  await installNpmPackages();
  // Most tests do not need the bundle, so a broken build fails the run only after they have had their say.
  let buildError;
  await build().catch((error) => {
    if (error.status !== 1) throw error;
    buildError = error;
  });
  const vitest = join(ROOT, 'node_modules/vitest/vitest.mjs');
  await runIsolated('The test run', [vitest, 'run', ...process.argv.slice(2)]);
  if (buildError) throw buildError;
});
