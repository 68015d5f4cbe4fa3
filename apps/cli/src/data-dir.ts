import { type Config, ConfigError } from '@zonecut/config';
import { lstat, mkdtemp, rmdir, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { causeOf } from './failure.ts';

/**
 * Why no state could be saved in `dataDir`, if there is state to save. A resolver works without saving, but not
 * without what it has saved, so a folder that cannot be read is a `ConfigError`. Leaves nothing behind.
 */
export async function whyStateIsUnsaved({ dataDir, iterator }: Config): Promise<string | undefined> {
  if (!iterator.trustAnchorRollover || iterator.trustAnchors?.length === 0) return undefined;

  // With the dot, this fails for a file, and for a folder that we may not enter.
  await stat(`${dataDir}/.`).catch((error: unknown) => {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return;
    throw new ConfigError(
      `dataDir ${dataDir} cannot be used: ${causeOf(error)}; name a folder of this user's`,
    );
  });
  try {
    // Permissions do not tell of a full disk, nor of a file system that takes no files.
    await rmdir(await mkdtemp(join(await closestExisting(dataDir), '.zonecut-')));
    return undefined;
  } catch (error) {
    const cause = causeOf(error);
    return `dataDir ${dataDir} cannot be written: ${cause}; name a writable folder, or a restart forgets key rollovers`;
  }
}

function closestExisting(path: string): Promise<string> {
  return lstat(path).then(
    () => path,
    () => (dirname(path) === path ? path : closestExisting(dirname(path))),
  );
}
