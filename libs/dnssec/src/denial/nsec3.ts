/** NSEC3 chains (RFC 5155 §8). Hashes are compared as base32hex text, which sorts as the octets do. */

import { encodeBase32Hex, NSEC3, sameBytes, type Name } from '@zonecut/wire';
import { hash } from 'node:crypto';
import type { SignedRRset, Work } from '../verdict.ts';
import { hidesDescendants, type Covered, type DenialChain, type Enclosed, type Present } from './chain.ts';

/**
 * Above the limit a zone is as good as unsigned (RFC 9276 §3.2), so it is the highest that peers use.
 * The work is bounded separately, in rounds.
 */
export const MAX_NSEC3_ITERATIONS = 150;

const SHA1 = 1;
const OPT_OUT = 1;
const SHA1_OCTETS = 20;
const HASHED_LABEL = /^[0-9a-v]{32}$/;

export interface Nsec3Parameters {
  readonly iterations: number;
  readonly salt: Uint8Array;
}

export interface Nsec3Link<R> extends Nsec3Parameters {
  readonly owner: string;
  readonly next: string;
  readonly optOut: boolean;
  readonly types: readonly number[];
  readonly rrset: R;
}

/** Leaves out records that a validator must ignore (§8.1, §8.2), or that are not in the zone's chain. */
export function nsec3Links<R extends SignedRRset>(rrset: R, zone: Name): Nsec3Link<R>[] {
  const owner = rrset.name.firstLabel;
  if (!HASHED_LABEL.test(owner) || !rrset.name.parent().equals(zone)) return [];
  return rrset.rdatas.slice(0, 1).flatMap((rdata) => {
    const { hashAlgorithm, flags, iterations, salt, nextHash, types } = NSEC3.decode(rdata);
    if (hashAlgorithm !== SHA1 || flags > OPT_OUT || nextHash.length !== SHA1_OCTETS) return [];
    return {
      owner,
      next: encodeBase32Hex(nextHash),
      optOut: flags === OPT_OUT,
      iterations,
      salt,
      types,
      rrset,
    };
  });
}

export function sameParameters(a: Nsec3Parameters, b: Nsec3Parameters): boolean {
  return a.iterations === b.iterations && sameBytes(a.salt, b.salt);
}

/** §5. */
export function nsec3Hash(name: Name, { iterations, salt }: Nsec3Parameters): string {
  let digest = hash('sha1', Buffer.concat([name.canonical().toBytes(), salt]), 'buffer');
  const input = Buffer.concat([digest, salt]);
  for (let round = 0; round < iterations; round++) {
    input.set(digest);
    digest = hash('sha1', input, 'buffer');
  }
  return encodeBase32Hex(digest);
}

export class Nsec3Chain<R> implements DenialChain<R> {
  private readonly hashes = new Map<string, string>();

  constructor(
    readonly zone: Name,
    private readonly parameters: Nsec3Parameters,
    /** Must include the link at or cyclically before the hash, if that is known. */
    private readonly linksNear: (hashed: string) => readonly Nsec3Link<R>[],
    private readonly work: Work,
  ) {}

  probe(name: Name): Present<R> | Covered<R> | undefined {
    if (!name.isAtOrBelow(this.zone)) return undefined;
    const hashed = this.hashOf(name);
    const links = this.linksNear(hashed).filter((link) => sameParameters(link, this.parameters));
    const match = links.find(({ owner }) => owner === hashed);
    if (match) return { kind: 'present', types: match.types, proof: [match.rrset] };
    const cover = links.find((link) => spans(link, hashed));
    return cover && { kind: 'covered', optOut: cover.optOut, proof: [cover.rrset] };
  }

  /** §8.3, from the apex down, so that a long name below a short encloser costs few hashes. */
  enclose(name: Name): Enclosed<R> | undefined {
    let above = this.probe(this.zone);
    for (let depth = this.zone.labelCount; depth < name.labelCount; depth++) {
      if (above?.kind === 'present' && hidesDescendants(above.types)) return undefined;
      const nextCloser = this.probe(name.suffix(depth + 1));
      if (above?.kind === 'present' && nextCloser?.kind === 'covered') {
        return { ...nextCloser, encloser: name.suffix(depth), proof: [...above.proof, ...nextCloser.proof] };
      }
      above = nextCloser;
    }
    return undefined;
  }

  private hashOf(name: Name): string {
    let hashed = this.hashes.get(name.key);
    if (hashed === undefined) {
      this.work.countHashRounds(this.parameters.iterations + 1);
      hashed = nsec3Hash(name, this.parameters);
      this.hashes.set(name.key, hashed);
    }
    return hashed;
  }
}

function spans({ owner, next }: Nsec3Link<unknown>, hashed: string): boolean {
  const isLast = next <= owner;
  return isLast ? hashed > owner || hashed < next : hashed > owner && hashed < next;
}
