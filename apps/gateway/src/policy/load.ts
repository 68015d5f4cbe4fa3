/** Turns the files of the local policy into tables. */

import { randomBytes } from 'node:crypto';
import { type Config, ConfigError } from '@zonecut/config';
import { TextError, locate, printable } from '@zonecut/wire';
import { readLines } from './files/lines.ts';
import { ListReader } from './files/list-reader.ts';
import { LocalReader } from './files/local-reader.ts';
import { Fingerprinter, type NameTable } from './table/name-table.ts';
import { TableBuilder } from './table/table-builder.ts';

const SECRET_OCTETS = 16;

type Settings = Config['gateway'];
export type ListSettings = Settings['blocklists'][number];

export interface List {
  readonly file: string;
  readonly table: NameTable;
  /** Entries that are about something other than a name. */
  readonly skipped: number;
}

/** Plain data. `postMessage` hands it to another thread without copying a table. */
export interface PolicyData {
  /** The key of the fingerprints in all the tables. */
  readonly secret: Uint8Array;
  readonly local: NameTable;
  readonly allowlists: readonly List[];
  readonly blocklists: readonly (List & ListSettings)[];
}

export function hasPolicyFiles({ local, blocklists, allowlists }: Settings): boolean {
  return [local.files, local.hosts, blocklists, allowlists].some((files) => files.length > 0);
}

/** Never holds the event loop for long. Rejects with a `ConfigError` that names the file and line. */
export async function loadPolicy(settings: Settings, signal?: AbortSignal): Promise<PolicyData> {
  const secret = Uint8Array.from(randomBytes(SECRET_OCTETS));
  const fingerprinter = new Fingerprinter(secret);

  async function loadList(file: string, subdomains?: boolean): Promise<List> {
    const table = new TableBuilder(fingerprinter);
    const reader = new ListReader(table, subdomains);
    await readLines(file, reader, signal);
    return { file, table: await at(printable(file), () => table.build()), skipped: reader.skipped };
  }

  try {
    const local = await loadLocal(settings.local, new TableBuilder(fingerprinter), signal);
    const allowlists = [];
    for (const file of settings.allowlists) allowlists.push(await loadList(file));
    const blocklists = [];
    for (const list of settings.blocklists)
      blocklists.push({ ...list, ...(await loadList(list.file, list.subdomains)) });
    return { secret, local, allowlists, blocklists };
  } catch (error) {
    throw error instanceof TextError ? new ConfigError(error.message) : error;
  }
}

async function loadLocal(
  { records, files, hosts, ttl }: Settings['local'],
  table: TableBuilder,
  signal?: AbortSignal,
): Promise<NameTable> {
  const reader = new LocalReader(table, Math.ceil(ttl));
  for (const [index, text] of records.entries())
    await at(`gateway.local.records[${index}]`, () => {
      const lines = reader.records();
      for (const line of text.trim().split('\n')) lines.push(line);
      lines.end?.();
    });
  for (const file of files) await readLines(file, reader.records(), signal);
  for (const file of hosts) await readLines(file, reader.hosts(), signal);
  return at('gateway.local', () => table.build());
}

async function at<T>(place: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw locate(error, place, TextError);
  }
}
