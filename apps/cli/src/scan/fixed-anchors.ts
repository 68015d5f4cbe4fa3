import { listText, loadTrustPoints, signerText } from '@zonecut/anchors';
import type { Config } from '@zonecut/config';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/**
 * Settings for an iterator that trusts what a resolver has learnt by RFC 5011, but follows no rollover itself,
 * as that would write to `dataDir`. They hold only until `start` resolves.
 */
export async function withFixedAnchors<T>(config: Config, start: (config: Config) => Promise<T>): Promise<T> {
  const startWith = (trustAnchors: Config['iterator']['trustAnchors']): Promise<T> =>
    start({ ...config, iterator: { ...config.iterator, trustAnchors, trustAnchorRollover: false } });
  const { points } = await loadTrustPoints(config);
  if (points.every(({ point }) => listText(point.trusted) === listText(point.configured)))
    return startWith(config.iterator.trustAnchors);

  const records = points.flatMap(({ zone, point }) =>
    point.trusted.map((signer) => `${zone.toString()} DS ${signerText(signer)}\n`),
  );
  // Every anchor is revoked (RFC 5011 §5).
  if (records.length === 0) return startWith([]);
  const folder = await mkdtemp(join(tmpdir(), 'zonecut-anchors-'));
  try {
    const file = join(folder, 'trusted.ds');
    await writeFile(file, records.join(''));
    return await startWith([file]);
  } finally {
    await rm(folder, { recursive: true });
  }
}
