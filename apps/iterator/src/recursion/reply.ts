/**
 * What a reply means (RFC 1034 §5.3.3, RFC 2308 §2).
 *
 * Only records that bear on the question are taken. Of a chain of aliases that is the first link: the
 * server may not be the authority for the next name, which is looked up in its own right.
 */

import type { Config } from '@zonecut/config';
import type { cacheV1, RRset } from '@zonecut/contracts';
import { claimedWildcard, isParentSide } from '@zonecut/dnssec';
import { Flag, Rcode, rcodeName, RRType, SOA, type Message, type Name } from '@zonecut/wire';
import { DELEG_TYPES } from '../deleg/records.ts';
import { describeZone, nameServersIn, type Delegation } from '../delegation.ts';
import {
  findingOf,
  firstExpiry,
  Rank,
  Security,
  withExpiry,
  type Finding,
  type Question,
} from '../finding.ts';
import { MAX_PROOF_RRSETS, MAX_RECORDS_PER_SECTION } from '../limits.ts';
import { scrub } from './scrub.ts';

/** In the order of preference. */
const CUT_TYPES = [...DELEG_TYPES, RRType.NS];

/** A zone's own word on its servers, as it came along with an answer. */
export interface ApexServers {
  readonly ns: RRset;
  readonly addresses: readonly RRset[];
}

export interface Statement {
  readonly kind: 'statement';
  readonly finding: Finding;
  readonly apex: ApexServers | undefined;
  /** Set if it denies an ancestor of the name that was wanted. */
  readonly about?: Question;
  /** Why the zone's other servers should be asked before this is believed. */
  readonly doubt: string | undefined;
}

export type Reply = Delegation | Statement | { readonly kind: 'useless'; readonly text: string };

export interface ReplyContext {
  readonly delegation: Delegation;
  readonly question: Question;
  readonly receivedAt: number;
  readonly origin: cacheV1.Origin;
  readonly config: Pick<Config, 'cache' | 'iterator'>;
  readonly tailoring?: cacheV1.Tailoring | undefined;
}

export function interpret(message: Message, context: ReplyContext): Reply {
  const { rcode, flags } = message;
  if (flags & Flag.TC) return { kind: 'useless', text: 'truncated its reply on TCP' };
  if (rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN && rcode !== Rcode.YXDOMAIN) {
    return { kind: 'useless', text: `said ${rcodeName(rcode)}` };
  }
  if (
    Math.max(message.answer.length, message.authority.length, message.additional.length) >
    MAX_RECORDS_PER_SECTION
  ) {
    return { kind: 'useless', text: `sent more than ${MAX_RECORDS_PER_SECTION} records` };
  }
  const { question, receivedAt } = context;
  const { zone } = context.delegation;
  const reception = { zone, receivedAt, maxTtl: context.config.cache.maxTtl };
  const answer = scrub(message.answer, reception, question.type === RRType.RRSIG);
  const records = answerTo(question, answer);
  // Asked for a child's NS set, old servers put the referral in the answer section.
  const isReferral =
    records?.type === RRType.NS && records.name.isBelow(zone) && !(flags & (Flag.AA | Flag.RA));
  // Once the zone has been asked for its own servers, what comes along with a plain answer is of no use.
  const wantsServers = !context.delegation.childServers || question.type === RRType.NS;
  if (records && !isReferral && !wantsServers && !claimedWildcard(records))
    return statement(message, context, records, []);

  const authority = scrub(message.authority, reception);
  const additional = scrub(message.additional, reception);
  const proofs = authority.filter(isProof).slice(0, MAX_PROOF_RRSETS);
  if (records && !isReferral) {
    const isApexNs = ({ name, type }: RRset): boolean => type === RRType.NS && name.equals(zone);
    const ns = isApexNs(records) ? records : authority.find(isApexNs);
    const proof = claimedWildcard(records) ? proofs : [];
    return statement(message, context, records, proof, ns && { ns, addresses: additional });
  }
  if (rcode === Rcode.YXDOMAIN) return { kind: 'useless', text: 'said YXDOMAIN without a DNAME' };

  const above = authority.filter(({ name }) => question.name.isAtOrBelow(name));
  const soa = above.find(({ type }) => type === RRType.SOA);
  if (soa || rcode === Rcode.NXDOMAIN)
    return statement(message, context, undefined, soa ? [soa, ...proofs] : proofs);

  const cuts = (records ? [records].concat(above) : above).filter(({ name }) => name.isBelow(zone));
  const types = context.config.iterator.deleg ? CUT_TYPES : [RRType.NS];
  const type = types.find((each) => cuts.some((rrset) => rrset.type === each));
  const cut = cuts.find((rrset) => rrset.type === type);
  if (cut) {
    const atCut = (wanted: number): RRset | undefined =>
      authority.find(({ name, type }) => type === wanted && name.equals(cut.name));
    // Some parents refer even the questions that are theirs to answer (RFC 4035 §4.2).
    if (isParentSide(question.type) && cut.name.equals(question.name)) {
      const answered = atCut(question.type);
      return statement({ ...message, flags: flags | Flag.AA }, context, answered, answered ? [] : proofs);
    }
    const ds = atCut(RRType.DS);
    return referral(context.delegation, cut, additional, ds ? [ds, ...proofs] : proofs);
  }

  const named = message.authority.find(({ type }) => type === RRType.NS)?.name;
  const authoritative = (flags & Flag.AA) !== 0;
  // An NS set may decorate a NODATA (RFC 2308 §2.2.1). Load balancers often give the SOA of the zone above.
  const isDenial =
    authoritative &&
    (named?.equals(zone) === true || message.authority.some(({ type }) => type === RRType.SOA));
  if (named && !isDenial) {
    return { kind: 'useless', text: `is lame: it referred to ${describeZone(named)}` };
  }
  if (message.answer.length > 0 && !authoritative)
    return { kind: 'useless', text: 'answered another question' };
  return statement(message, context, undefined, proofs);
}

function isProof({ type }: RRset): boolean {
  return type === RRType.NSEC || type === RRType.NSEC3;
}

/** A DNAME above the name outranks all else there, and the CNAME that came with it is made anew (RFC 6672 §3.4). */
function answerTo({ name, type }: Question, answer: readonly RRset[]): RRset | undefined {
  const dname = answer.find((rrset) => rrset.type === RRType.DNAME && name.isBelow(rrset.name));
  if (dname) return dname;
  const here = (wanted: (rrset: RRset) => boolean): RRset | undefined =>
    answer.find((rrset) => wanted(rrset) && rrset.name.equals(name));
  // One RRset is a full answer to ANY (RFC 8482 §4.1), and keeps us from amplifying.
  if (type === RRType.ANY) return here((rrset) => !isProof(rrset)) ?? here(isProof);
  return here((rrset) => rrset.type === type) ?? here((rrset) => rrset.type === RRType.CNAME);
}

/** `cut` is an NS or a DELEG set. Beside DELEG, NS and glue are ignored (draft-ietf-dnsop-delext §5.2). */
function referral(from: Delegation, cut: RRset, additional: readonly RRset[], evidence: RRset[]): Delegation {
  const deleg = cut.type === RRType.NS ? undefined : cut;
  const servers = deleg ? [] : nameServersIn(cut, additional);
  const glue = additional.filter(({ name }) => servers.some((server) => server.name.equals(name)));
  // Without marks, a revoked domain could live on through cuts that it made below itself. TLDs are not revoked.
  const limit = from.lineage.length === 0 && from.zone.labelCount > 1 ? from.expiresAt : Infinity;
  const expiresAt = firstExpiry(glue, Math.min(limit, cut.expiresAt));
  const { zone: parent, lineage } = from;
  return {
    kind: 'delegation',
    zone: cut.name,
    parent,
    servers,
    stub: undefined,
    evidence,
    deleg,
    isChecked: false,
    childServers: undefined,
    lineage,
    expiresAt,
  };
}

function statement(
  message: Message,
  context: ReplyContext,
  records: RRset | undefined,
  authority: readonly RRset[],
  apex?: ApexServers,
): Statement {
  const { receivedAt, origin, delegation, tailoring } = context;
  const lifetimes = context.config.cache;
  const expiresAt = records
    ? firstExpiry(authority, records.expiresAt)
    : denialExpiry(authority, receivedAt, lifetimes.maxNegativeTtl);
  const denial = message.rcode === Rcode.NXDOMAIN ? 'nxdomain' : 'nodata';
  const finding = findingOf(records ? 'records' : denial, records, {
    authority,
    rank: message.flags & Flag.AA ? Rank.AUTHORITATIVE_ANSWER : Rank.NON_AUTHORITATIVE_ANSWER,
    security: Security.UNSPECIFIED,
    expiresAt,
    staleUntil: lifetimes.serveStale && expiresAt > receivedAt ? expiresAt + lifetimes.maxStale * 1000 : 0,
    origin,
    lineage: delegation.lineage,
    // A denial holds for every network (RFC 7871 §7.4).
    tailoring: records && tailoring,
  });
  const doubt = doubtAbout(message, finding, context.question);
  return { kind: 'statement', finding: withExpiry(finding, expiresAt), apex, doubt };
}

/** RFC 2308 §5 and RFC 9077 §3. With nothing to give it a TTL, a denial is not cached. */
function denialExpiry(authority: readonly RRset[], receivedAt: number, maxNegativeTtl: number): number {
  if (authority.length === 0) return receivedAt;
  const soa = authority.find(({ type }) => type === RRType.SOA)?.rdatas[0];
  const ttl = Math.min(maxNegativeTtl, soa ? SOA.decode(soa).minimum : Infinity);
  return firstExpiry(authority, receivedAt + ttl * 1000);
}

function doubtAbout({ flags }: Message, finding: Finding, question: Question): string | undefined {
  if (isFromChildSide(finding, question)) return "answered from the child's side of the cut";
  if (flags & Flag.AA) return undefined;
  if (flags & Flag.RA) return 'is a resolver, not an authority';
  // Load balancers often forget AA on real answers. An empty reply without it says nothing.
  return finding.kind === 'nodata' && finding.authority.length === 0
    ? 'sent an empty reply without AA'
    : undefined;
}

function isFromChildSide(finding: Finding, { name, type }: Question): boolean {
  return isParentSide(type) && !name.isRoot && (soaOwner(finding)?.equals(name) ?? false);
}

export function soaOwner(finding: Finding): Name | undefined {
  return finding.authority.find(({ type }) => type === RRType.SOA)?.name;
}
