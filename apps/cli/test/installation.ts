import { runTool } from '@zonecut/lab';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '../../..');

/** Installs the `npm pack` tarball, with no registry, into an empty project below `scratch`. Gives its folder. */
export async function installTarball(scratch) {
  const project = join(scratch, 'project');
  const env = { npm_config_cache: join(scratch, 'npm'), npm_config_offline: 'true' };
  // The test run has just built dist/, and other tests are running it.
  const pack = ['pack', '--ignore-scripts', '--json', '--pack-destination', scratch];
  const [{ filename }] = JSON.parse(await runTool('npm', pack, { cwd: ROOT, env }));
  await mkdir(project);
  await writeFile(join(project, 'package.json'), '{ "type": "module" }');
  await runTool('npm', ['install', join(scratch, filename)], { cwd: project, env });
  return project;
}
