/** DNS data as the package's users write and read it. */

import { type dnsV1, translogV1 } from '@zonecut/contracts';
import {
  Name,
  type ResourceRecord,
  formatRdata,
  isDataError,
  parseType,
  parseUserName,
  typeName,
} from '@zonecut/wire';
import type { DnsRecord } from './api.js';

const MAX_TYPE = 0xffff;

/** Our own errors for bad data are not public. */
export function reading<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw isDataError(error) ? new TypeError(error.message, { cause: error }) : error;
  }
}

export function toName(text: unknown): Name {
  if (typeof text !== 'string') throw new TypeError(`a name must be a string, and not ${typeof text}`);
  return reading(() => parseUserName(text));
}

export function toType(type: unknown): number {
  if (typeof type === 'string') return reading(() => parseType(type));
  if (typeof type === 'number' && Number.isInteger(type) && type >= 0 && type <= MAX_TYPE) return type;
  throw new TypeError(`a type must be text such as "AAAA", or a whole number up to ${MAX_TYPE}`);
}

export function toRecord({ name, type, ttl, rdata }: Omit<ResourceRecord, 'class'>): DnsRecord {
  return { name: name.toString(), type: typeName(type), ttl, data: formatRdata(type, rdata) };
}

export function nameToWire(text: string): Uint8Array {
  return toName(text).toBytes();
}

export function nameToText(wire: Uint8Array): string {
  return reading(() => Name.fromWire(wire).toString());
}

export function recordsOf(rrsets: readonly dnsV1.RRset[]): DnsRecord[] {
  const now = Date.now();
  return rrsets.flatMap(({ name: wire, type, rdatas, expiresAt }) => {
    const name = reading(() => Name.fromWire(wire));
    const ttl = Math.max(0, Math.floor((expiresAt - now) / 1000));
    return rdatas.map((rdata) => toRecord({ name, type, ttl, rdata }));
  });
}

export function decodeLogEntry(entry: Uint8Array): translogV1.Entry {
  try {
    return translogV1.Entry.decode(entry);
  } catch (cause) {
    throw new TypeError('this is not an entry of the log', { cause });
  }
}
