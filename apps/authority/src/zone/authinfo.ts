import { type Name, RRType } from '@zonecut/wire';
import { type RRset, unsignedRRset } from './rrset.ts';
import type { Zone } from './zone.ts';

/** What this server says of itself (draft-pp-dnsop-authinfo-00). */
export interface AuthInfo {
  readonly type: number;
  readonly rdata: Uint8Array;
}

/** It is kept as long as the zone's denials, so that finding and not finding it age alike. */
export function authInfoAt(name: Name, zone: Zone, { type, rdata }: AuthInfo): RRset {
  return unsignedRRset(name, type, zone.negativeTtl, [rdata]);
}

/**
 * Any name may be asked for AUTHINFO (§2). Made up on demand in a signed zone, the record would contradict the
 * name's NSEC, from which a validator may answer by itself (RFC 8198). So each name that can hold one gets one.
 */
export function authInfoEverywhere(zone: Zone, info: AuthInfo): RRset[] {
  return [...zone.nodes.values()]
    .filter((node) => !zone.isCut(node) && !node.rrsets.has(RRType.CNAME) && !node.rrsets.has(info.type))
    .map(({ name }) => authInfoAt(name, zone, info));
}
