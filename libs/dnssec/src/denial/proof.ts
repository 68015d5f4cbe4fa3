/** What a chain proves about a question (RFC 4035 §5.4, RFC 5155 §8.4 to §8.9, RFC 6840 §4). */

import { Ede, RRType, typeName, type ExtendedError, type Name } from '@zonecut/wire';
import { bogus, type Bogus, type SignedRRset, type Work } from '../verdict.ts';
import { isParentSide } from '../zone-cut.ts';
import { isDelegation, type Covered, type DenialChain } from './chain.ts';
import { NsecChain, nsecLinks } from './nsec.ts';
import { MAX_NSEC3_ITERATIONS, Nsec3Chain, nsec3Links } from './nsec3.ts';

export interface Denial<R> {
  readonly kind: 'nxdomain' | 'nodata';
  /** The proof rests on an opt-out span, so the denial is insecure (RFC 5155 §9.2). */
  readonly optOut: boolean;
  /** The name is a zone cut. For type DS, that proves an insecure delegation (RFC 6840 §4.4). */
  readonly atDelegation: boolean;
  readonly proof: readonly R[];
}

export type ChainOfReply<R> =
  | { readonly kind: 'chain'; readonly chain: DenialChain<R> }
  | { readonly kind: 'too-costly'; readonly remark: ExtendedError; readonly proof: readonly R[] }
  | Bogus;

/** Puts together the NSEC or NSEC3 RRsets of one reply. */
export function chainOf<R extends SignedRRset>(
  zone: Name,
  rrsets: readonly R[],
  work: Work,
): ChainOfReply<R> {
  const nsec = rrsets.filter(({ type }) => type === RRType.NSEC).flatMap((rrset) => nsecLinks(rrset));
  if (nsec.length > 0) return { kind: 'chain', chain: new NsecChain(zone, () => nsec) };

  const nsec3 = rrsets
    .filter(({ type }) => type === RRType.NSEC3)
    .flatMap((rrset) => nsec3Links(rrset, zone));
  const [first] = nsec3;
  if (!first) return bogus(Ede.NSEC_MISSING, 'no usable NSEC or NSEC3 record');
  if (first.iterations > MAX_NSEC3_ITERATIONS) {
    const text = `${zone.toString()} uses ${first.iterations} NSEC3 iterations; the limit is ${MAX_NSEC3_ITERATIONS}`;
    return {
      kind: 'too-costly',
      remark: { code: Ede.UNSUPPORTED_NSEC3_ITERATIONS, text },
      proof: nsec3.map(({ rrset }) => rrset),
    };
  }
  return { kind: 'chain', chain: new Nsec3Chain(zone, first, () => nsec3, work) };
}

/** Whether the chain shows that the name has no such records, and in which way. */
export function proveDenial<R>(chain: DenialChain<R>, name: Name, type: number): Denial<R> | Bogus {
  const exact = chain.probe(name);
  if (exact?.kind === 'present') {
    const denial = { kind: 'nodata', optOut: false, atDelegation: isDelegation(exact.types) } as const;
    return contradiction(name, exact.types, type) ?? { ...denial, proof: exact.proof };
  }

  const enclosed = chain.enclose(name);
  if (!enclosed) return bogus(Ede.NSEC_MISSING, `nothing proves that ${name.toString()} does not exist`);
  const { optOut, encloser } = enclosed;
  const source = encloser.child('*');
  const wildcard = chain.probe(source);
  const denial = {
    optOut,
    atDelegation: false,
    proof: [...new Set([...enclosed.proof, ...(wildcard?.proof ?? [])])],
  };
  if (wildcard?.kind === 'covered') return { kind: 'nxdomain', ...denial };
  if (wildcard) return contradiction(source, wildcard.types, type) ?? { kind: 'nodata', ...denial };
  // An unsigned delegation, or an empty non-terminal above one, has no NSEC3 (RFC 5155 §8.6, §7.1).
  if (optOut) return { kind: 'nodata', ...denial };
  return bogus(Ede.NSEC_MISSING, `nothing proves that ${source.toString()} does not exist`);
}

/** Whether the chain shows that no name is a closer match than the wildcard (RFC 4035 §5.3.4). */
export function proveExpansion<R>(chain: DenialChain<R>, name: Name, wildcard: Name): Covered<R> | Bogus {
  const nextCloser = name.suffix(wildcard.labelCount);
  const found = chain.probe(nextCloser);
  if (found?.kind === 'covered') return found;
  return bogus(Ede.NSEC_MISSING, `nothing proves that ${wildcard.toString()} applies to ${name.toString()}`);
}

function contradiction(owner: Name, types: readonly number[], type: number): Bogus | undefined {
  const fault = (text: string): Bogus =>
    bogus(Ede.DNSSEC_BOGUS, `the denial for ${owner.toString()} ${text}`);
  const listed = types.find(
    (each) => each === type || each === RRType.CNAME || (type === RRType.ANY && isData(each)),
  );
  if (listed !== undefined) return fault(`lists type ${typeName(listed)}`);
  if (!isParentSide(type) && isDelegation(types)) return fault("comes from the parent's side of the cut");
  if (isParentSide(type) && types.includes(RRType.SOA) && !owner.isRoot) {
    return fault("comes from the child's side of the cut");
  }
  return undefined;
}

/** Compact denials give these three types to names that hold nothing (RFC 9824 §3). */
function isData(type: number): boolean {
  return type !== RRType.NSEC && type !== RRType.RRSIG && type !== RRType.NXNAME;
}
