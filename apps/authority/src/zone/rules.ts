/** What a zone file may not hold. Each rule gives the words that follow the record's place. */

import {
  DELEG,
  type Name,
  RRClass,
  RRType,
  type ResourceRecord,
  isDataError,
  isMetaType,
  isWellFormed,
  parseAuthInfo,
  typeName,
} from '@zonecut/wire';
import { isParentSide, makesCut } from './rrset.ts';

export interface ZoneFacts {
  readonly apex: Name;
  readonly sign: boolean;
  readonly authinfoType: number;
  /** How many different records each type has at a name. */
  typesAt(name: Name): ReadonlyMap<number, number>;
}

type Rule = (record: ResourceRecord, zone: ZoneFacts) => string | undefined;

/** Our own signing would contradict these, or make the digest false. */
const FROM_A_SIGNER: readonly number[] = [
  RRType.RRSIG,
  RRType.NSEC,
  RRType.NSEC3,
  RRType.NSEC3PARAM,
  RRType.ZONEMD,
];

/** RFC 4035 §2.5. */
const WITH_CNAME: readonly number[] = [RRType.CNAME, RRType.RRSIG, RRType.NSEC, RRType.KEY];

const isData: Rule = ({ name, type, class: rrclass, rdata }, { apex, sign }) => {
  if (!name.isAtOrBelow(apex)) return `is outside the zone ${apex.toString()}`;
  if (rrclass !== RRClass.IN) return 'is not of class IN';
  if (type === 0 || isMetaType(type)) return 'is not a type that a zone can hold';
  if (!isWellFormed(type, rdata)) return 'is malformed';
  return sign && FROM_A_SIGNER.includes(type)
    ? 'comes from another signer; remove such records, or set sign: false to serve the file as it is'
    : undefined;
};

/** draft-dnsop-deleg-00 §3.1, draft-ietf-deleg §5, draft-ietf-dnsop-delext §4.4, RFC 4592 §4.2 and §4.4. */
const isInItsPlace: Rule = ({ name, type }, zone) => {
  if (name.equals(zone.apex))
    return isParentSide(type) ? "is at the zone's apex; it belongs in the parent zone" : undefined;
  if (type === RRType.SOA) return `is not at the apex, ${zone.apex.toString()}`;
  if (name.isWildcard && (makesCut(type) || type === RRType.DNAME)) return 'cannot be at a wildcard';
  const isAtCut = [...zone.typesAt(name).keys()].some(makesCut);
  if (type === RRType.DS && !isAtCut) return 'is not at a delegation';
  return isAtCut && (type === RRType.DNAME || type === RRType.DELEGPARAM)
    ? 'cannot be at a delegation'
    : undefined;
};

/** RFC 2181 §10.1, RFC 6672 §2.4, draft-pp-dnsop-authinfo-00 §2. */
const hasNoRival: Rule = ({ name, type }, zone) => {
  const types = zone.typesAt(name);
  const isSingleton = [RRType.SOA, RRType.CNAME, RRType.DNAME, zone.authinfoType].includes(type);
  if (isSingleton && types.get(type) !== 1) return 'has more than one record';
  const rival =
    type === RRType.CNAME ? [...types.keys()].find((each) => !WITH_CNAME.includes(each)) : undefined;
  if (rival !== undefined) return `cannot share its name with ${typeName(rival)}`;
  if (type === RRType.NSEC3 || type === RRType.RRSIG) return undefined;
  const dname = name
    .lineage()
    .slice(1)
    .find((above) => zone.typesAt(above).has(RRType.DNAME));
  return dname && `is below the DNAME at ${dname.toString()}`;
};

/** draft-ietf-deleg §3.4. Resolvers would skip such a record without a word. */
const isUsableDeleg: Rule = ({ name, type, rdata }) => {
  if (type !== RRType.DELEG && type !== RRType.DELEGPARAM) return undefined;
  const { serverIpv4, serverIpv6, serverName, includeDelegparam } = DELEG.decode(rdata).info;
  if ([serverIpv4 ?? serverIpv6, serverName, includeDelegparam].filter(Boolean).length > 1)
    return 'may have only one of addresses, server-name and include-delegparam; write a record for each';
  const inside = (serverName ?? includeDelegparam)?.find((host) => host.isAtOrBelow(name));
  return type === RRType.DELEG && inside
    ? `names ${inside.toString()}, inside the zone that it delegates`
    : undefined;
};

const isValidAuthInfo: Rule = ({ type, rdata }, { authinfoType }) => {
  try {
    if (type === authinfoType) parseAuthInfo(rdata);
    return undefined;
  } catch (error) {
    if (!isDataError(error)) throw error;
    return `is not valid AUTHINFO: ${error.message}`;
  }
};

/** Each may rely on those before it. */
const RULES = [isData, isInItsPlace, hasNoRival, isUsableDeleg, isValidAuthInfo];

export function objectionTo(record: ResourceRecord, zone: ZoneFacts): string | undefined {
  for (const rule of RULES) {
    const objection = rule(record, zone);
    if (objection) return `${record.name.toString()} ${typeName(record.type)} ${objection}`;
  }
  return undefined;
}
