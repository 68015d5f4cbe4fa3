/** Importing a key costs as much as a signature check, and some providers sign all their zones with one. */

import { ZoneKey } from '@zonecut/dnssec';
import { toOctetString } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';

/** The keys of the scans in progress, and those in common use. The size is that of their RDATA. */
const CAPACITY = { max: 4096, maxSize: 4 * 1024 * 1024 };

export class Keyring {
  private readonly keys = new LRUCache<string, ZoneKey>(CAPACITY);

  imported({ rdata }: ZoneKey): ZoneKey {
    const id = toOctetString(rdata);
    const known = this.keys.get(id);
    if (known) return known;
    // A copy, since the RDATA would keep its whole reply alive.
    const key = new ZoneKey(Uint8Array.from(rdata));
    this.keys.set(id, key, { size: id.length });
    return key;
  }
}
