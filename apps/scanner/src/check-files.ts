import type { Config } from '@zonecut/config';
import { readParentZone, sourceOf } from './parent/parent-zone.ts';
import { checkTargetFiles } from './targets/target.ts';
import { loadKey } from './tsig/key.ts';

/** Reads each file that the scanner would, and contacts no server. Rejects with a `ConfigError` or a `TextError`. */
export async function checkScannerFiles(config: Config): Promise<void> {
  const { zoneFile, transfer, apply } = config.scanner;
  const source = sourceOf(config);
  await loadKey(transfer.key, 'scanner.transfer.key');
  await checkTargetFiles(apply);
  if (source && zoneFile !== undefined) await (await readParentZone(source)).close();
}
