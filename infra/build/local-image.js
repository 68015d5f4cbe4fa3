// Builds infra/image/Dockerfile with no container registry, on a base made of a Node binary and this Debian's files.

import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import process from 'node:process';
import { ROOT, step } from './steps.js';

/** What the Dockerfile and the launcher run, and `id` for the tests. */
const PROGRAMS = ['sh', 'env', 'ln', 'install', 'id'];

/** Not in the base. The tests start NATS among its libraries, as they have no image of it. */
const NATS_SERVER = '/usr/sbin/nats-server';

/** Native packages are linked with these, which newer versions of glibc keep only as stubs. */
const LIBRARIES = ['librt.so.1', 'libutil.so.1', 'libdl.so.2', 'libpthread.so.0'];

const output = (command, ...args) => execFileSync(command, args, { encoding: 'utf8' }).trim();
const pathOf = (program) => realpathSync(output('sh', '-c', `command -v ${program}`));
const librariesOf = (program) => output('ldd', program).match(/\/\S+(?= \(0x)/g);

function assembleBase(node, base) {
  const add = (from, to) => cpSync(realpathSync(from), join(base, to), { recursive: true });
  for (const folder of ['bin', 'lib', 'lib64']) {
    mkdirSync(join(base, 'usr', folder), { recursive: true });
    symlinkSync(`usr/${folder}`, join(base, folder));
  }
  for (const folder of ['etc', 'root', 'tmp']) mkdirSync(join(base, folder));
  chmodSync(join(base, 'tmp'), 0o1777);
  writeFileSync(join(base, 'etc/passwd'), 'root:x:0:0::/root:/bin/sh\n');
  writeFileSync(join(base, 'etc/group'), 'root:x:0:\n');

  for (const program of PROGRAMS) add(`/bin/${program}`, `usr/bin/${program}`);
  add(node, 'usr/local/bin/node');
  add(join(pathOf('npm'), '../..'), 'usr/local/lib/node_modules/npm');
  symlinkSync('../lib/node_modules/npm/bin/npm-cli.js', join(base, 'usr/local/bin/npm'));

  const linked = [node, NATS_SERVER, ...PROGRAMS.map((program) => `/bin/${program}`)].flatMap(librariesOf);
  const libc = dirname(linked.find((library) => library.endsWith('/libc.so.6')));
  for (const library of new Set([...linked, ...LIBRARIES.map((name) => join(libc, name))]))
    add(library, library);
}

/** Gives npm in the build the registry and the cache that it has outside. Only empty mount points stay in the image. */
function npmVolumes(folder) {
  const setting = (name) => output('npm', 'config', 'get', name);
  const ca = process.env.NODE_EXTRA_CA_CERTS;
  const lines = [`registry=${setting('registry')}`, 'prefer-offline=true', 'update-notifier=false'];
  writeFileSync(join(folder, 'npmrc'), [...lines, ...(ca ? ['cafile=/root/ca.pem'] : [])].join('\n'));
  return [
    `--volume=${join(folder, 'npmrc')}:/root/.npmrc:ro`,
    `--volume=${setting('cache')}:/root/.npm`,
    ...(ca ? [`--volume=${ca}:/root/ca.pem:ro`] : []),
  ];
}

/** Leaves in `folder` buildah's storage, with the image `zonecut` and a container of it by the same name. */
export async function buildImage(node, folder) {
  rmSync(folder, { recursive: true, force: true });
  const base = join(folder, 'base');
  assembleBase(node, base);

  const storage = [`--root=${folder}/storage`, `--runroot=${folder}/run`, '--storage-driver=vfs'];
  const buildah = (...args) => step('buildah', [...storage, ...args], { title: `buildah ${args[0]}` });
  await buildah('from', '--name=base', 'scratch');
  await buildah('copy', '--quiet', 'base', base, '/');
  await buildah('config', '--env=PATH=/usr/local/bin:/usr/bin', 'base');
  await buildah('commit', '--quiet', '--rm', 'base', 'localhost/base');
  rmSync(base, { recursive: true });

  await buildah(
    ...['build', '--isolation=chroot', '--pull-never', '--build-arg=BASE=localhost/base'],
    ...[...npmVolumes(folder), '--file=infra/image/Dockerfile', '--tag=zonecut', ROOT],
  );
  await buildah('from', '--pull-never', '--name=zonecut', 'localhost/zonecut');
}
