// Installs Debian packages without starting their services.

import { spawnSync } from 'node:child_process';
import process from 'node:process';
import { StepError, step } from './steps.js';

/**
 * Debian starts a daemon on installation unless policy-rc.d forbids it, and enables it for the next
 * boot. Four name servers would then fight the machine's own resolver for port 53.
 */
const INSTALL = `
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
  trap 'rm -f $policy' EXIT
  trap 'exit 1' INT TERM HUP
  printf '#!/bin/sh\\nexit 101\\n' > $policy
  chmod 755 $policy
fi
units() { find /etc/systemd/system -type l -path '*.wants/*' 2>/dev/null | sort; }
before=$(units)
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends -o DPkg::Lock::Timeout=300 "$@"
status=$?
units | grep -vxF "$before" | grep -E '/(knot|named|nats-server|nsd|prometheus|unbound)[^/]*$' | xargs -r rm
exit $status
`;

function missingFrom(packages) {
  const format = '--showformat=${Package} ${db:Status-Status}\n';
  const { stdout, error } = spawnSync('dpkg-query', ['--show', format, ...packages], { encoding: 'utf8' });
  if (error)
    throw new StepError(`The tests need Debian or one of its kin, with the packages ${packages.join(' ')}.`);
  return packages.filter((name) => !stdout.split('\n').includes(`${name} installed`));
}

export async function installDebianPackages(packages) {
  const missing = missingFrom(packages);
  if (missing.length === 0) return;
  const install = ['sh', '-c', INSTALL, 'sh', ...missing];
  const title = `Installing ${missing.join(' ')}`;
  if (process.getuid() === 0) return step(install[0], install.slice(1), { title });
  if (spawnSync('sudo', ['-n', 'true']).status === 0) return step('sudo', ['-n', ...install], { title });
  throw new StepError(
    `These Debian packages are missing: ${missing.join(' ')}\n` +
      `To install them without starting their services, run:\n` +
      `  sudo ${process.execPath} ${import.meta.dirname}/install-debian.js ${missing.join(' ')}`,
  );
}
