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
  const findings: Finding[] = [];
  const answer: RRset[] = [];
  const visited: Name[] = [];
  for (let { name } = query; ;) {
    const last = await find({ ...query, name });
    if (!last || last.kind === 'failure') return last;
    findings.push(last);
    visited.push(name);
    const end = (rcode: number): Chain => ({ kind: 'chain', rcode, answer, findings, last });
    if (last.kind !== 'records') return end(last.kind === 'nxdomain' ? Rcode.NXDOMAIN : Rcode.NOERROR);

    answer.push(last.records);
    const cname = isRedirection(last, name) ? synthesise(name, last.records) : last.records;
    if (!cname) return end(Rcode.YXDOMAIN);
    if (cname !== last.records) answer.push(cname);
    const [rdata] = cname.rdatas;
    const wanted = query.type === RRType.CNAME || query.type === RRType.ANY;
    if (cname.type !== RRType.CNAME || wanted || !rdata) return end(Rcode.NOERROR);

    const { target } = CNAME.decode(rdata);
    const link = `${name.toString()}${last.origin ? ` at ${last.origin.server}` : ''}`;
    if (visited.some((seen) => seen.equals(target))) {
      return failure('limit', Ede.OTHER, `alias loop: ${link} leads back to ${target.toString()}`);
    }
    if (visited.length > MAX_ALIASES)
      return failure('limit', Ede.OTHER, `more than ${MAX_ALIASES} aliases, the last from ${link}`);
    name = target;
  }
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
