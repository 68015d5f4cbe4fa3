// Namespaces where no packet can leave and no process can stay behind.

import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import process from 'node:process';
import { StepError, step } from './steps.js';

/** When the first process of a PID namespace ends, the kernel ends all the others. */
const NAMESPACES = [
  ...(process.getuid() === 0 ? [] : ['--map-root-user']),
  ...['--net', '--pid', '--mount-proc', '--kill-child'],
];

/** The shell stays as that first process, to reap orphans. */
const INSIDE = 'ip link set lo up && "$@"; exit $?';

export function checkNamespaces() {
  const { status, stderr } = spawnSync('unshare', [...NAMESPACES, 'true'], { encoding: 'utf8' });
  if (status === 0) return;
  throw new StepError(
    `${stderr ?? ''}Tests and benchmarks need namespaces of their own. Run them as root (in a container, a privileged ` +
      'one), or allow unprivileged user namespaces.',
  );
}

/** Runs a Node script. */
export async function runIsolated(title, args) {
  const scratch = mkdtempSync(join(tmpdir(), 'zonecut-'));
  const isolated = ['unshare', ...NAMESPACES, 'sh', '-c', INSIDE, 'sh', process.execPath, ...args];
  try {
    await step('setpriv', ['--pdeathsig', 'KILL', ...isolated], {
      title,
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
