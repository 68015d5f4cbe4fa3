// `npm test`: installs, builds, and runs vitest where no packet can leave and no process can stay behind.

import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { installDebianPackages } from './debian.js';
import { ROOT, StepError, main, step } from './steps.js';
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

/** When the first process of a PID namespace ends, the kernel ends all the others. */
const NAMESPACES = [
  ...(process.getuid() === 0 ? [] : ['--map-root-user']),
  ...['--net', '--pid', '--mount-proc', '--kill-child'],
];

/** The shell stays as that first process, to reap orphans. */
const INSIDE = 'ip link set lo up && "$@"; exit $?';

function checkNamespaces() {
  const { status, stderr } = spawnSync('unshare', [...NAMESPACES, 'true'], { encoding: 'utf8' });
  if (status === 0) return;
  throw new StepError(
    `${stderr ?? ''}The tests need namespaces of their own. Run them as root (in a container, a privileged ` +
      'one), or allow unprivileged user namespaces.',
  );
}

async function runVitest(args) {
  const scratch = mkdtempSync(join(tmpdir(), 'zonecut-'));
  const vitest = [process.execPath, join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', ...args];
  const isolated = ['unshare', ...NAMESPACES, 'sh', '-c', INSIDE, 'sh', ...vitest];
  try {
    await step('setpriv', ['--pdeathsig', 'KILL', ...isolated], {
      title: 'The test run',
      stdio: 'inherit',
      env: {
        ...process.env,
        TMPDIR: scratch,
        PATH: `${process.env.PATH}:/usr/sbin:/sbin`,
        // Tests trust only their own authorities, and Node would read this file at each of its many starts.
        NODE_EXTRA_CA_CERTS: undefined,
      },
      // unshare ignores gentler signals.
      stopWith: 'SIGKILL',
    });
  } finally {
    rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  }
}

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
  await runVitest(process.argv.slice(2));
  if (buildError) throw buildError;
});
