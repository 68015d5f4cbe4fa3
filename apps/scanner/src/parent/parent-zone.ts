/** The delegations of a parent, as one reading of its zone found them. */

import { type Config, ConfigError } from '@zonecut/config';
import type { scannerV1 } from '@zonecut/contracts';
import { Name, RRType, attempt, parseUserName } from '@zonecut/wire';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileSource } from './file-source.ts';
import { type IndexedRecord, RecordIndex } from './record-index.ts';
import type { ParentSource } from './source.ts';
import { transferSource } from './transfer-source.ts';

export { fileSource, type ParentSource };

/** A few milliseconds of counting. */
const CUTS_PER_TURN = 500;

export interface ParentZone {
  readonly origin: Name;
  /** How many delegations it has. */
  readonly size: number;
  /** Normalised, and in the order of the text of `domain`. Read from disk as they are asked for. */
  delegations(): Iterable<scannerV1.Delegation>;
  find(domain: Name | string): scannerV1.Delegation | undefined;
  /** Frees its space on disk. */
  close(): Promise<void>;
}

/** Undefined if delegations come from the bus. Throws a `ConfigError`. */
export function sourceOf({ scanner }: Config): ParentSource | undefined {
  const { parent, zoneFile, transfer } = scanner;
  if (zoneFile !== undefined && transfer.server)
    throw new ConfigError('scanner.zoneFile and scanner.transfer.server are both set; choose one');
  if (zoneFile !== undefined) return fileSource(zoneFile, parent);
  const { server } = transfer;
  if (!server) return undefined;
  if (parent === undefined) throw new ConfigError('scanner.transfer.server needs scanner.parent');
  return transferSource(Name.parse(parent).canonical(), { ...transfer, server });
}

/** Gives the whole zone or rejects, with a `TextError` or `ConfigError` that names the place. */
export async function readParentZone(
  source: ParentSource,
  { signal }: { readonly signal?: AbortSignal } = {},
): Promise<ParentZone> {
  const index = await RecordIndex.create();
  try {
    const origin = await source.read((record) => index.add(record), signal);
    await index.sort(signal);
    let size = 0;
    for (const node of index.nodes()) {
      if (!isCut(index, origin, ...node) || ++size % CUTS_PER_TURN > 0) continue;
      await nextTurn();
      signal?.throwIfAborted();
    }
    return {
      origin,
      size,
      *delegations() {
        for (const node of index.nodes())
          if (isCut(index, origin, ...node)) yield delegationOf(index, origin, ...node);
      },
      find(domain) {
        const name = typeof domain === 'string' ? attempt(() => parseUserName(domain)) : domain;
        if (!name) return undefined;
        const owner = name.canonical().toString();
        const records = index.at(owner);
        return isCut(index, origin, owner, records) ? delegationOf(index, origin, owner, records) : undefined;
      },
      close: () => index.close(),
    };
  } catch (error) {
    await index.close();
    throw error;
  }
}

/** A cut or a DNAME above a name occludes it (RFC 5936 §3.5). NS at a wildcard has no meaning (RFC 4592 §4.2). */
function isCut(index: RecordIndex, origin: Name, owner: string, records: readonly IndexedRecord[]): boolean {
  if (!records.some(({ type }) => type === RRType.NS)) return false;
  const name = Name.parse(owner);
  if (!name.isBelow(origin) || name.isWildcard) return false;
  for (let above = name.parent(); above.isBelow(origin); above = above.parent()) {
    if (index.at(above.toString()).some(({ type }) => type === RRType.NS || type === RRType.DNAME))
      return false;
  }
  return true;
}

/** Glue is any address that the parent has for a server: in the child, in a sibling (RFC 9471), or its own. */
function delegationOf(
  index: RecordIndex,
  origin: Name,
  domain: string,
  records: readonly IndexedRecord[],
): scannerV1.Delegation {
  const ns = records.filter(({ type }) => type === RRType.NS);
  const ds = records.filter(({ type }) => type === RRType.DS);
  const glue = textsOf(ns)
    .filter((host) => Name.parse(host).isAtOrBelow(origin))
    .map((name) => ({ name, addresses: textsOf(index.at(name).filter(isAddress)) }))
    .filter(({ addresses }) => addresses.length > 0);
  return { domain, ns: textsOf(ns), glue, ds: textsOf(ds), nsTtl: ttlOf(ns), dsTtl: ttlOf(ds) };
}

function isAddress({ type }: IndexedRecord): boolean {
  return type === RRType.A || type === RRType.AAAA;
}

function textsOf(records: readonly IndexedRecord[]): string[] {
  return [...new Set(records.map(({ rdata }) => rdata))].sort();
}

/** The lowest counts (RFC 2181 §5.2). 0 for an empty set. */
function ttlOf(records: readonly IndexedRecord[]): number {
  return records.reduce((lowest, { ttl }) => Math.min(lowest, ttl), records[0]?.ttl ?? 0);
}
