/** What one zone says to one question: step 3 of RFC 1034 §4.3.2, as RFC 4592 §3.3 and RFC 6672 §3.2 amend it. */

import { CNAME, DNAME, Ede, MX, NS, type Name, RRType, Rcode, SRV } from '@zonecut/wire';
import { type AuthInfo, authInfoAt } from '../zone/authinfo.ts';
import { type Node, type RRset, unsignedRRset } from '../zone/rrset.ts';
import type { Zone } from '../zone/zone.ts';
import { type Answer, type Asked, type Served, createAnswer } from './answer.ts';
import { isForParent, isHidden, refer } from './referral.ts';

/** The types whose hosts' addresses go into the additional section. */
const HOST_IN = new Map<number, (rdata: Uint8Array) => Name>([
  [RRType.NS, (rdata) => NS.decode(rdata).host],
  [RRType.MX, (rdata) => MX.decode(rdata).exchange],
  [RRType.SRV, (rdata) => SRV.decode(rdata).target],
]);

const DELEG_ONLY = { code: Ede.NEW_DELEGATION_ONLY, text: '' };

export function answerInZone(served: Served, asked: Asked, authinfo: AuthInfo): Answer {
  const { zone } = served;
  const { kind, node } = zone.match(asked.name);
  if (kind === 'cut') return atCut(served, node, asked);
  // With no NSEC to contradict, every name can have the record.
  if (asked.type === authinfo.type && !zone.isSigned && !(kind === 'exact' && node.rrsets.has(asked.type)))
    return createAnswer({ answer: [authInfoAt(asked.name, zone, authinfo)] });
  if (kind === 'exact') return atNode(served, node, asked);
  const dname = node.rrsets.get(RRType.DNAME);
  return dname ? belowDname(dname, asked) : belowEncloser(served, node, asked);
}

function atCut(served: Served, cut: Node, asked: Asked): Answer {
  if (isForParent(cut, asked)) return atNode(served, cut, asked);
  if (!isHidden(cut, asked)) return refer(served, cut, asked);
  const answer = asked.name.equals(cut.name) ? atNode(served, cut, asked) : belowEncloser(served, cut, asked);
  return { ...answer, error: DELEG_ONLY };
}

/** The node may be a wildcard that stands in for the name. */
function atNode({ zone, denial }: Served, node: Node, { name, type, dnssec }: Asked): Answer {
  const found = select(node, type);
  if (found) return createAnswer({ answer: [{ ...found, name }], additional: addressesFor(found, zone) });
  const alias = node.rrsets.get(RRType.CNAME);
  if (alias?.rdatas[0])
    return createAnswer({ answer: [{ ...alias, name }], next: CNAME.decode(alias.rdatas[0]).target });
  return negative(zone, Rcode.NOERROR, dnssec ? denial.typesAt(node.name) : []);
}

/** ANY gets one RRset (RFC 8482 §4.1), and RRSIG the signatures of one (§7). */
function select({ name, rrsets }: Node, type: number): RRset | undefined {
  if (type !== RRType.ANY && type !== RRType.RRSIG) return rrsets.get(type);
  const [first] = rrsets.values();
  const chosen = [RRType.SOA, RRType.CNAME].map((preferred) => rrsets.get(preferred)).find(Boolean) ?? first;
  if (type === RRType.ANY) return chosen;
  return chosen?.signatures.length
    ? unsignedRRset(name, type, chosen.ttl, [...chosen.signatures])
    : undefined;
}

function belowEncloser(served: Served, encloser: Node, asked: Asked): Answer {
  const { zone, denial } = served;
  const wildcard = zone.nodes.get(encloser.name.child('*').key);
  const answer = wildcard ? atNode(served, wildcard, asked) : negative(zone, Rcode.NXDOMAIN, []);
  if (!asked.dnssec) return answer;

  const provable = denial.provable(encloser.name);
  const proof = [
    // In a positive answer, the signature's count of labels shows the encloser.
    ...(answer.answer.length > 0 ? [] : provable.proof),
    ...denial.noName(asked.name.suffix(provable.name.labelCount + 1)),
    ...(wildcard ? answer.proof : denial.noName(provable.name.child('*'))),
  ];
  return { ...answer, proof };
}

function belowDname(dname: RRset, { name, type }: Asked): Answer {
  const [substitute] = dname.rdatas.map((rdata) => DNAME.decode(rdata).target);
  const target = substitute && name.replaceSuffix(dname.name, substitute);
  if (!target) return createAnswer({ rcode: Rcode.YXDOMAIN, answer: [dname] });
  const alias = unsignedRRset(name, RRType.CNAME, dname.ttl, [CNAME.encode({ target })]);
  const isAnswered = type === RRType.CNAME || type === RRType.ANY;
  return createAnswer({ answer: [dname, alias], next: isAnswered ? undefined : target });
}

function negative(zone: Zone, rcode: number, proof: readonly RRset[]): Answer {
  return createAnswer({ rcode, authority: [{ ...zone.soa, ttl: zone.negativeTtl }], proof });
}

function addressesFor({ type, rdatas }: RRset, zone: Zone): RRset[] {
  const hostIn = HOST_IN.get(type);
  return hostIn ? rdatas.flatMap((rdata) => zone.addresses(hostIn(rdata), { glue: type === RRType.NS })) : [];
}
