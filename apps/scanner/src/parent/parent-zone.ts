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
    const isCut = (owner: string): boolean => isVisible(index, origin, Name.parse(owner));
    let size = 0;
    for (const owners of index.nsOwners()) {
      size += owners.filter(isCut).length;
      await nextTurn();
      signal?.throwIfAborted();
    }
    return {
      origin,
      size,
      *delegations() {
        for (const owners of index.nsOwners())
          for (const owner of owners.filter(isCut)) yield delegationAt(index, origin, owner);
      },
      find(domain) {
        const name = typeof domain === 'string' ? attempt(() => parseUserName(domain)) : domain;
        if (!name || !isVisible(index, origin, name)) return undefined;
        const delegation = delegationAt(index, origin, name.canonical().toString());
        return delegation.ns.length > 0 ? delegation : undefined;
      },
      close: () => index.close(),
    };
  } catch (error) {
    await index.close();
    throw error;
  }
}

/** A cut or a DNAME above a name occludes it (RFC 5936 §3.5). NS at a wildcard has no meaning (RFC 4592 §4.2). */
function isVisible(index: RecordIndex, origin: Name, name: Name): boolean {
  if (!name.isBelow(origin) || name.isWildcard) return false;
  for (let above = name.canonical().parent(); above.isBelow(origin); above = above.parent()) {
    if (index.at(above.toString()).some(({ type }) => type === RRType.NS || type === RRType.DNAME))
      return false;
  }
  return true;
}

/** Glue is any address that the parent has for a server: in the child, in a sibling (RFC 9471), or its own. */
function delegationAt(index: RecordIndex, origin: Name, domain: string): scannerV1.Delegation {
  const records = index.at(domain);
  const ns = records.filter(({ type }) => type === RRType.NS);
  const ds = records.filter(({ type }) => type === RRType.DS);
  const glue = textsOf(ns)
    .filter((host) => Name.parse(host).isAtOrBelow(origin))
    .map((name) => ({ name, addresses: textsOf(index.at(name).filter(isAddress)).sort() }))
    .filter(({ addresses }) => addresses.length > 0);
  return { domain, ns: textsOf(ns), glue, ds: textsOf(ds), nsTtl: ttlOf(ns), dsTtl: ttlOf(ds) };
}

function isAddress({ type }: IndexedRecord): boolean {
  return type === RRType.A || type === RRType.AAAA;
}

function textsOf(records: readonly IndexedRecord[]): string[] {
  return records.map(({ rdata }) => rdata);
}

/** The lowest counts (RFC 2181 §5.2). 0 for an empty set. */
function ttlOf(records: readonly IndexedRecord[]): number {
  return records.reduce((lowest, { ttl }) => Math.min(lowest, ttl), records[0]?.ttl ?? 0);
}
