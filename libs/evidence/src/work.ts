/** What checking one entry may cost, and the memory that makes a known chain cost no signature check. */

import { ZoneKey, type Work } from '@zonecut/dnssec';
import { toOctetString } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import { createHash } from 'node:crypto';
import { insist } from './error.ts';

/** Three passes over the longest chain, with room for a few colliding key tags. */
const MAX_SIGNATURE_CHECKS = 128;

/** 32 names at the highest number of NSEC3 iterations. */
const MAX_HASH_ROUNDS = 32 * 151;

/**
 * Only the arithmetic is remembered, which no clock or policy can change. Every entry uses its chain's results again,
 * so they outlast those of single records.
 */
const results = new LRUCache<string, Promise<boolean>>({ max: 8192 });
const importedKeys = new LRUCache<string, ZoneKey>({
  max: 512,
  maxSize: 512 * 1024,
  sizeCalculation: ({ rdata }) => rdata.length,
});

/** Remembered results count too, so that a verdict never depends on what was checked before. */
export function workForOneEntry(): Work {
  let checks = 0;
  let rounds = 0;
  return {
    checkSignature(key, data, signature) {
      insist(
        ++checks <= MAX_SIGNATURE_CHECKS,
        `the entry needs over ${MAX_SIGNATURE_CHECKS} signature checks`,
      );
      return verifyOnce(key, data, signature);
    },
    countHashRounds(count) {
      rounds += count;
      insist(rounds <= MAX_HASH_ROUNDS, `the entry needs over ${MAX_HASH_ROUNDS} rounds of NSEC3 hashing`);
    },
  };
}

function verifyOnce(key: ZoneKey, data: Uint8Array, signature: Uint8Array): Promise<boolean> {
  const id = createHash('sha256')
    .update(`${key.rdata.length} ${signature.length} `)
    .update(key.rdata)
    .update(signature)
    .update(data)
    .digest('base64');
  const known = results.get(id);
  if (known) return known;
  const result = imported(key).verify(data, signature);
  results.set(id, result);
  return result;
}

/** A copy is kept, since the key's octets are a view of a whole entry or bundle. */
function imported({ rdata }: ZoneKey): ZoneKey {
  const id = toOctetString(rdata);
  const key = importedKeys.get(id) ?? new ZoneKey(new Uint8Array(rdata));
  importedKeys.set(id, key);
  return key;
}
