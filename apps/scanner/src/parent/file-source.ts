/** The parent as a zone file. A file has no end mark, so whatever else shows that it is whole is checked. */

import { Name, RRType, TextError, locate, streamZoneFile, type ResourceRecord } from '@zonecut/wire';
import { statSync } from 'node:fs';
import { ChainCheck } from './chain-check.ts';
import type { ParentSource } from './source.ts';

/** Stands in for the origin while that is being looked for. */
const UNKNOWN_ORIGIN = Name.parse('unknown-origin.invalid.');

/** No registry loses a tenth of its NS records between two readings. A small parent may well lose a few. */
const MAX_LOSS = { share: 0.1, records: 20 } as const;

/** Without `origin`, the owner of the SOA record is taken. Each reading is held against the last good one. */
export function fileSource(path: string, origin?: Name | string): ParentSource {
  const given = typeof origin === 'string' ? Name.parse(origin) : origin;
  let lastCount = 0;
  return {
    description: path,
    async read(take, signal) {
      const apex = (given ?? (await findOrigin(path, signal))).canonical();
      const count = await readWhole(path, apex, take, signal);
      if (lastCount - count > Math.max(MAX_LOSS.records, MAX_LOSS.share * lastCount))
        throw new TextError(
          `${path}: has ${count} NS records, and had ${lastCount}; is it cut short? If not, restart the scanner`,
        );
      lastCount = count;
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

/** Gives the number of NS records. */
async function readWhole(
  path: string,
  origin: Name,
  take: (record: ResourceRecord) => void,
  signal?: AbortSignal,
): Promise<number> {
  const versions = new Map<string, string>();
  const chains = new ChainCheck();
  let place = path;
  let hasSoa = false;
  let nsCount = 0;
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
      if (record.type === RRType.NS) nsCount++;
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
  if (nsCount === 0) throw new TextError(`${path}: has no NS record, not even at the apex; is it cut short?`);
  if (!chains.isWhole)
    throw new TextError(`${path}: is signed, but its NSEC or NSEC3 chain has a gap; is it cut short?`);
  return nsCount;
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
