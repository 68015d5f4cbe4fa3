/** Following CNAME and DNAME records to the end (RFC 1034 §3.6.2, RFC 6672 §3.4, RFC 6604). */

import type { RRset } from '@zonecut/contracts';
import { CNAME, DNAME, Ede, Rcode, RRType, type Name } from '@zonecut/wire';
import { failure, type Failure } from '../failure.ts';
import { isRedirection, type Finding, type Query } from '../finding.ts';
import { MAX_ALIASES } from '../limits.ts';

export interface Chain {
  readonly kind: 'chain';
  /** That of the last name. */
  readonly rcode: number;
  /** With the CNAME that each DNAME implies. */
  readonly answer: readonly RRset[];
  readonly findings: readonly Finding[];
  readonly last: Finding;
}

/** `find` may also give up in some way of its own, which ends the chain and is returned. */
export async function followAliases<Miss extends Failure | undefined>(
  query: Query,
  find: (link: Query) => Promise<Finding | Miss>,
): Promise<Chain | Failure | Miss> {
  let chain: Chain | undefined;
  let visited: readonly Name[] = [];
  for (let link = query; ;) {
    const found = await find(link);
    if (!found || found.kind === 'failure') return found;
    chain = extended(chain, link.name, found);
    const rdata = aliasEnding(chain, query.type);
    if (!rdata) return chain;

    const { target } = CNAME.decode(rdata);
    visited = [...visited, link.name];
    const refusal = refusalToFollow(visited, target, found);
    if (refusal) return failure('limit', Ede.OTHER, refusal);
    link = { ...query, name: target };
  }
}

/** The chain with what was found at one more name. */
function extended(chain: Chain | undefined, name: Name, last: Finding): Chain {
  let rcode: number = last.kind === 'nxdomain' ? Rcode.NXDOMAIN : Rcode.NOERROR;
  const added = last.records ? [last.records] : [];
  if (last.records && isRedirection(last, name)) {
    const cname = synthesise(name, last.records);
    if (cname) added.push(cname);
    else rcode = Rcode.YXDOMAIN;
  }
  const answer = chain?.answer.concat(added) ?? added;
  return { kind: 'chain', rcode, answer, findings: chain?.findings.concat(last) ?? [last], last };
}

/** The RDATA of the CNAME at the chain's end, if a query of this type is to follow it. */
function aliasEnding({ answer, last }: Chain, type: number): Uint8Array | undefined {
  const end = last.records && answer.at(-1);
  return end?.type === RRType.CNAME && type !== RRType.CNAME && type !== RRType.ANY
    ? end.rdatas[0]
    : undefined;
}

/** The finding is the alias at the last of the names. */
function refusalToFollow(visited: readonly Name[], target: Name, { origin }: Finding): string | undefined {
  const loops = visited.some((seen) => seen.equals(target));
  if (!loops && visited.length <= MAX_ALIASES) return undefined;
  const link = `${String(visited.at(-1))}${origin ? ` at ${origin.server}` : ''}`;
  return loops
    ? `alias loop: ${link} leads back to ${target.toString()}`
    : `more than ${MAX_ALIASES} aliases, the last from ${link}`;
}

/** Undefined if the new name would be too long (RFC 6672 §2.2). */
function synthesise(name: Name, dname: RRset): RRset | undefined {
  const [rdata] = dname.rdatas;
  const target = rdata && name.replaceSuffix(dname.name, DNAME.decode(rdata).target);
  return (
    target && {
      name,
      type: RRType.CNAME,
      rdatas: [CNAME.encode({ target })],
      signatures: [],
      expiresAt: dname.expiresAt,
    }
  );
}
