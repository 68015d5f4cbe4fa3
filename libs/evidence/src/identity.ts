import type { translogV1 } from '@zonecut/contracts';
import { KeyFlag, ZoneKey, type SignedRRset } from '@zonecut/dnssec';
import { createHash } from 'node:crypto';
import { dsRecordsOf, signerOf, type Claim, type Signed } from './claim.ts';
import { claimOf } from './shape.ts';

/** Lists nest, and each is hashed with its length, so that no two facts run together. */
type Fact = string | Uint8Array | readonly Fact[];

/**
 * 32 octets that are equal for entries of the same fact, whatever their times, signatures, order and letter case.
 * Logs store them, so the recipe must not change. Throws an `EvidenceError` if the entry is malformed.
 */
export function identityOf(entry: translogV1.Entry): Uint8Array {
  const claim = claimOf(entry);
  const hash = createHash('sha256');
  const add = (fact: Fact): void => {
    const isLeaf = typeof fact === 'string' || fact instanceof Uint8Array;
    hash.update(`${isLeaf ? 'leaf' : 'list'} ${fact.length} `);
    if (isLeaf) hash.update(fact);
    else fact.forEach(add);
  };
  add([claim.kind, claim.zone.toBytes(), factOf(claim)]);
  return hash.digest();
}

function factOf(claim: Claim): Fact {
  switch (claim.kind) {
    case 'violation':
      return [String(claim.basis), contentOf(claim.rrset)];
    case 'skip':
      return [signerOf(claim.flagged).toBytes(), contentOf(claim.rrset)];
    case 'flag-set':
      return entryPointsOf(claim.evidence);
    case 'flag-lost':
      return [
        entryPointsOf(claim.before),
        signerOf(claim.after).equals(claim.zone) ? entryPointsOf(claim.after) : 'no DS',
      ];
    case 'ds-changed':
      return [dsRecordsOf(claim.before), dsRecordsOf(claim.after)];
    case 'ns-changed':
      return [claim.before.rdatas, claim.after.rdatas];
  }
}

function contentOf({ name, type, rdatas }: SignedRRset): Fact {
  return [name.toBytes(), String(type), rdatas];
}

/** The flag under another key-signing key is news; a new zone-signing key is not. */
function entryPointsOf({ last: { ds, keys } }: Signed): Fact {
  return ds?.rdatas ?? keys.rdatas.filter((rdata) => (new ZoneKey(rdata).flags & KeyFlag.SEP) !== 0);
}
