/** The parent as a zone file. A file has no end mark, so whatever else shows that it is whole is checked. */

import { Name, RRType, TextError, locate, streamZoneFile, type ResourceRecord } from '@zonecut/wire';
import { statSync } from 'node:fs';
import { ChainCheck } from './chain-check.ts';
import type { ParentSource } from './source.ts';

/** Stands in for the origin while that is being looked for. */
const UNKNOWN_ORIGIN = Name.parse('unknown-origin.invalid.');

/** Without `origin`, the owner of the SOA record is taken. */
export function fileSource(path: string, origin?: Name | string): ParentSource {
  const given = typeof origin === 'string' ? Name.parse(origin) : origin;
  return {
    description: path,
    async read(take, signal) {
      const apex = (given ?? (await findOrigin(path, signal))).canonical();
      await readWhole(path, apex, take, signal);
      return apex;
    },
  };
}

async function findOrigin(path: string, signal?: AbortSignal): Promise<Name> {
  for await (const { name, type } of streamZoneFile(path, { origin: UNKNOWN_ORIGIN, defaultTtl: 0 })) {
    signal?.throwIfAborted();
    if (type !== RRType.SOA) continue;
    if (!name.isAtOrBelow(UNKNOWN_ORIGIN)) return name;
    throw new TextError(`${path}: the SOA record does not name the zone; add $ORIGIN, or set scanner.parent`);
  }
  throw noSoa(path);
}

async function readWhole(
  path: string,
  origin: Name,
  take: (record: ResourceRecord) => void,
  signal?: AbortSignal,
): Promise<void> {
  const versions = new Map<string, string>();
  const chains = new ChainCheck();
  let place = path;
  let hasSoa = false;
  let hasNs = false;
  const records = streamZoneFile(path, {
    origin,
    onFile: (file) => versions.set(file, versionOf(file)),
    onRecord: (_, where) => (place = where),
  });
  for await (const record of records) {
    signal?.throwIfAborted();
    try {
      if (record.type === RRType.SOA && !record.name.equals(origin))
        throw new TextError(`the SOA record is of ${record.name.toString()}, not of ${origin.toString()}`);
      hasSoa ||= record.type === RRType.SOA;
      hasNs ||= record.type === RRType.NS;
      chains.add(record);
      take(record);
    } catch (error) {
      throw locate(error, place, TextError);
    }
  }

  for (const [file, version] of versions) {
    if (versionOf(file) !== version)
      throw new TextError(`${file}: changed while it was read; write it under another name, then rename it`);
  }
  if (!hasSoa) throw noSoa(path);
  if (!hasNs) throw new TextError(`${path}: has no NS record, not even at the apex; is it cut short?`);
  if (!chains.isWhole)
    throw new TextError(`${path}: is signed, but its NSEC or NSEC3 chain has a gap; is it cut short?`);
}

/** Empty for a file that cannot be read, which the reader reports. */
function versionOf(file: string): string {
  try {
    const { size, mtimeMs } = statSync(file);
    return `${size} ${mtimeMs}`;
  } catch {
    return '';
  }
}

function noSoa(path: string): TextError {
  return new TextError(`${path}: has no SOA record, so it is not a whole zone`);
}
