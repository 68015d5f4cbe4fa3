/** Reads the parts of an entry. Throws an `EvidenceError`, or a `WireError` for a malformed name or record. */

import type { dnsV1, translogV1 } from '@zonecut/contracts';
import { inCanonicalOrder, type SignedRRset } from '@zonecut/dnssec';
import { isWellFormed, Name, RRType } from '@zonecut/wire';
import { titleOf, type Link, type Signed } from './claim.ts';
import { insist } from './error.ts';

/** Twice the depth of the deepest trees in use, which are under ip6.arpa. */
const MAX_LINKS = 16;

/** A denial takes at most three NSEC3 RRsets and the SOA; the rest is slack. */
const MAX_RRSETS = 8;

/** Their fields are read. Any other record is taken as it was signed, so that a flaw in it is no way to escape the log. */
const DECODED: readonly number[] = [RRType.DNSKEY, RRType.DS, RRType.NSEC, RRType.NSEC3];

export function readSigned({ observedAt, chain, rrsets }: translogV1.Evidence): Signed {
  insistIsTime(observedAt);
  insist(chain.length <= MAX_LINKS, `the chain has ${chain.length} links; the limit is ${MAX_LINKS}`);
  insist(rrsets.length <= MAX_RRSETS, `there are ${rrsets.length} RRsets; the limit is ${MAX_RRSETS}`);
  const above: Link[] = [];
  for (const link of chain) above.push(readLink(link, above.at(-1)?.keys.name));
  const last = above.pop();
  insist(last, 'the chain is empty');
  return { observedAt, above, last, rrsets: rrsets.map(readSignedRRset) };
}

export function readObservation(zone: Name, { observedAt, chain, rrsets }: translogV1.Evidence): SignedRRset {
  insistIsTime(observedAt);
  insist(!zone.isRoot, 'the root has no parent');
  const [only, ...others] = rrsets;
  insist(only && others.length === 0 && chain.length === 0, 'an observation is one NS set, with no chain');
  const ns = readRRset(only);
  insist(
    ns.type === RRType.NS && ns.name.equals(zone),
    `${titleOf(ns)} is not the NS set of ${zone.toString()}`,
  );
  insist(ns.signatures.length === 0, "a parent's NS set has no signatures");
  return ns;
}

function insistIsTime(observedAt: number): void {
  insist(observedAt > 0 && Number.isFinite(observedAt), `observed_at is ${observedAt}, which is no time`);
}

function readLink(link: translogV1.Link, parent: Name | undefined): Link {
  insist(link.keys?.type === RRType.DNSKEY, 'a link of the chain has no DNSKEY set');
  const keys = readSignedRRset(link.keys);
  const ds = link.ds && readSignedRRset(link.ds);
  const zone = keys.name;
  if (parent) {
    insist(
      zone.isBelow(parent),
      () => `the chain leads from ${parent.toString()} to ${zone.toString()}, which is not below it`,
    );
    insist(
      ds?.type === RRType.DS && ds.name.equals(zone),
      () => `the chain lacks the DS set of ${zone.toString()}`,
    );
  } else {
    insist(!ds, 'the first link answers to a trust anchor, and has no DS set');
  }
  return { ds, keys };
}

/** One signature is enough (RFC 6840 §5.11), and a second would go into the log unchecked. */
function readSignedRRset(given: dnsV1.RRset): SignedRRset {
  const rrset = readRRset(given);
  const count = rrset.signatures.length;
  insist(count === 1, () => `${titleOf(rrset)} must have one signature, not ${count}`);
  return rrset;
}

function readRRset({ name, type, rdatas, signatures, expiresAt }: dnsV1.RRset): SignedRRset {
  const rrset = { name: Name.fromWire(name).canonical(), type, rdatas, signatures };
  const fault = (text: string) => () => `${titleOf(rrset)} ${text}`;
  insist(type <= 0xffff, `${type} is no record type`);
  insist(rdatas.length > 0, fault('has no records'));
  insist(expiresAt === 0, fault('must have 0 as expires_at'));
  const isSound = !DECODED.includes(type) || rdatas.every((rdata) => isWellFormed(type, rdata));
  insist(isSound, fault('has a malformed record'));
  insist(
    signatures.every((rdata) => isWellFormed(RRType.RRSIG, rdata)),
    fault('has a malformed signature'),
  );
  return { ...rrset, rdatas: inCanonicalOrder(rrset) };
}
