import { Name } from '@zonecut/wire';
import type { dnsV1 } from './generated/index.ts';

/** An RRset as services work with it: the contract's form, with its name parsed. */
export interface RRset extends Omit<dnsV1.RRset, 'name'> {
  readonly name: Name;
}

/** Throws a `WireError` if the name is malformed. */
export function rrsetFromContract({ name, type, rdatas, signatures, expiresAt }: dnsV1.RRset): RRset {
  return { name: Name.fromWire(name), type, rdatas, signatures, expiresAt };
}

export function rrsetToContract({ name, type, rdatas, signatures, expiresAt }: RRset): dnsV1.RRset {
  return { name: name.toBytes(), type, rdatas, signatures, expiresAt };
}
