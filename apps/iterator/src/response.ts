/** From a chain of findings, or a failure, to the contract's response. */

import { rrsetToContract, type dnsV1, type iteratorV1, type RRset } from '@zonecut/contracts';
import { Ede, Rcode } from '@zonecut/wire';
import type { Failure } from './failure.ts';
import { questionKey, Security, type Finding } from './finding.ts';
import type { Chain } from './recursion/aliases.ts';

/** `deadline` is when the first link expires or is due for revalidation. */
export function answerResponse(chain: Chain, deadline: number): iteratorV1.ResolveResponse {
  const { findings } = chain;
  let authority: readonly RRset[] = [];
  let staleUntil = Infinity;
  let scope: number | undefined;
  for (const finding of findings) {
    if (finding.authority.length > 0) authority = authority.concat(finding.authority);
    staleUntil = Math.min(staleUntil, finding.staleUntil);
    if (finding.tailoring?.subnet) scope = Math.max(scope ?? 0, finding.tailoring.subnet.prefix);
  }
  const isShareable = scope === undefined && deadline > 0;
  const remark = findings.find((finding) => finding.remark)?.remark;
  return {
    rcode: chain.rcode,
    answer: distinct(chain.answer),
    authority: distinct(authority),
    security: weakestSecurity(findings),
    errors: remark ? [remark] : [],
    reusableUntil: isShareable ? deadline : 0,
    staleUntil: isShareable ? staleUntil : 0,
    scopePrefix: scope ?? 0,
    authoritative: findings[0]?.builtIn ?? false,
    proxyControl: [],
  };
}

/** Says that the answer is stale and why, and keeps it out of the gateways' hot answers. */
export function staleResponse(chain: Chain, cause: string): iteratorV1.ResolveResponse {
  const code = chain.rcode === Rcode.NXDOMAIN ? Ede.STALE_NXDOMAIN_ANSWER : Ede.STALE_ANSWER;
  return { ...answerResponse(chain, 0), errors: [{ code, text: cause }] };
}

/** BADPROXYPOLICY is REFUSED with its Extended DNS Error. All else is SERVFAIL. */
export function failureResponse(
  { cause, code, text }: Failure,
  { remembered = false } = {},
): iteratorV1.ResolveResponse {
  return {
    rcode: cause === 'policy' ? Rcode.REFUSED : Rcode.SERVFAIL,
    answer: [],
    authority: [],
    security: cause === 'bogus' ? Security.BOGUS : Security.UNSPECIFIED,
    errors: [{ code, text }, ...(remembered ? [{ code: Ede.CACHED_ERROR, text: '' }] : [])],
    reusableUntil: 0,
    staleUntil: 0,
    scopePrefix: 0,
    authoritative: false,
    proxyControl: [],
  };
}

/** A chain is secure only if every link is (RFC 4035 §3.2.3). */
export function weakestSecurity(findings: readonly Finding[]): dnsV1.Security {
  if (findings.some(({ security }) => security === Security.UNSPECIFIED)) return Security.UNSPECIFIED;
  return findings.some(({ security }) => security === Security.INSECURE)
    ? Security.INSECURE
    : Security.SECURE;
}

/** Two links of a chain may use the same DNAME or the same NSEC. */
function distinct(rrsets: readonly RRset[]): dnsV1.RRset[] {
  if (rrsets.length < 2) return rrsets.map(rrsetToContract);
  return [...new Map(rrsets.map((rrset) => [questionKey(rrset), rrset])).values()].map(rrsetToContract);
}
