/** What a parent says at a zone cut, under RFC 4035 §3.1.4 and both DELEG documents. */

import { NS, RRType, isDelegType } from '@zonecut/wire';
import { type Node, hasType, isParentSide, needsDeFlag } from '../zone/rrset.ts';
import { type Answer, type Asked, type Served, createAnswer } from './answer.ts';

/** Without DE, the current DELEG is ordinary data, which NS occludes (draft-ietf-deleg §5.2.2.2). */
export function isForParent(cut: Node, { name, type, deleg }: Asked): boolean {
  if (!name.equals(cut.name) || !isParentSide(type)) return false;
  return deleg || !needsDeFlag(type) || !cut.rrsets.has(RRType.NS);
}

/** Whether the client would see no delegation here at all (draft-ietf-deleg §5.2.2.1). */
export function isHidden({ rrsets }: Node, { deleg }: Asked): boolean {
  return !deleg && !rrsets.has(RRType.NS) && !rrsets.has(RRType.DELEG_SVCB);
}

/**
 * The SVCB form goes to everyone, beside NS (draft-dnsop-deleg-00 §3.2.1). The current form goes only to those
 * who set DE, in place of NS (draft-ietf-dnsop-delext §4.1).
 */
export function refer({ zone, denial }: Served, cut: Node, { deleg, dnssec }: Asked): Answer {
  const ns = deleg && hasType(cut, needsDeFlag) ? undefined : cut.rrsets.get(RRType.NS);
  const delegs = [...cut.rrsets.values()].filter(
    ({ type }) => isDelegType(type) && (deleg || !needsDeFlag(type)),
  );
  const ds = cut.rrsets.get(RRType.DS);
  const provesTypes = dnssec && (!ds || deleg || zone.hasDelegKey);

  const hosts = ns?.rdatas.map((rdata) => NS.decode(rdata).host) ?? [];
  const addresses = hosts.flatMap((host) => zone.addresses(host, { glue: true }));
  // RFC 9471 §3.2 lets a sibling's glue be left out, but draft-dnsop-deleg-00 §3.2.1 makes no exception.
  const glue = addresses.filter(({ name }) => delegs.length > 0 || name.isAtOrBelow(cut.name));
  return createAnswer({
    authoritative: false,
    authority: ns ? [ns, ...delegs] : delegs,
    proof: [...(ds ? [ds] : []), ...(provesTypes ? denial.typesAt(cut.name) : [])],
    glue,
    additional: addresses.filter((rrset) => !glue.includes(rrset)),
  });
}
