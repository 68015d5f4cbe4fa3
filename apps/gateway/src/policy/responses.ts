/** Responses of the policy's own making, and how they are joined to an iterator's. */

import { dnsV1 } from '@zonecut/contracts';
import { Name, RRType, Rcode, SOA, sameBytes } from '@zonecut/wire';
import type { Response } from '../message/answer.ts';
import type { TableRecord } from './table/name-table.ts';

export interface Ask {
  readonly name: Name;
  readonly type: number;
}

/** Yields each question that it has for an iterator, and is resumed with the response. */
export type Steps = Generator<Ask, Response, Response>;

const NOBODY = Name.parse('nobody.invalid.');

/** As for other local zones (RFC 6303 §3). */
export function soaRdata(apex: Name, minimum: number): Uint8Array {
  return SOA.encode({
    mname: apex,
    rname: NOBODY,
    serial: 1,
    refresh: 3600,
    retry: 1200,
    expire: 604_800,
    minimum,
  });
}

/** The records of one type share the lowest TTL (RFC 2181 §5.2), and none is there twice. */
export function rrsetsOf(owner: Name, records: readonly TableRecord[]): dnsV1.RRset[] {
  const now = Date.now();
  return [...new Set(records.map(({ type }) => type))].map((type) => {
    const members = records.filter((record) => record.type === type);
    const rdatas = members
      .map(({ rdata }) => rdata)
      .filter((rdata, index, all) => all.findIndex((other) => sameBytes(other, rdata)) === index);
    const expiresAt = now + Math.min(...members.map(({ ttl }) => ttl)) * 1000;
    return { name: owner.toBytes(), type, rdatas, signatures: [], expiresAt };
  });
}

/** An SOA record for a denial that has no zone, so that clients can cache it (RFC 2308 §5). */
export function madeUpSoa(apex: Name, ttl: number): dnsV1.RRset[] {
  return rrsetsOf(apex, [{ type: RRType.SOA, ttl, rdata: soaRdata(apex, ttl) }]);
}

export function ownResponse(fields: Partial<Response>): Response {
  const { answer = [], authority = [] } = fields;
  return {
    rcode: Rcode.NOERROR,
    answer,
    authority,
    security: dnsV1.Security.INSECURE,
    errors: [],
    reusableUntil: Math.min(...[...answer, ...authority].map(({ expiresAt }) => expiresAt)),
    staleUntil: Infinity,
    authoritative: false,
    proxyControl: [],
    scopePrefix: 0,
    isRuled: true,
    ...fields,
  };
}

/** A response that also rests on another, and so holds no longer and for no more clients than that. */
export function restingOn(basis: Response, response: Response): Response {
  const reports = response.proxyControl.filter(
    (report) => !basis.proxyControl.some((other) => sameBytes(report, other)),
  );
  return {
    ...response,
    reusableUntil: Math.min(basis.reusableUntil, response.reusableUntil),
    staleUntil: Math.min(basis.staleUntil, response.staleUntil),
    scopePrefix: Math.max(basis.scopePrefix, response.scopePrefix),
    proxyControl: [...basis.proxyControl, ...reports],
    isRuled: basis.isRuled === true || response.isRuled === true,
    overUdp: basis.overUdp ?? response.overUdp,
  };
}

/** Aliases, and then what their target has. AA is about the first name, and the rcode about the last (RFC 6604). */
export function chained(aliases: Response, target: Response): Response {
  return {
    ...restingOn(aliases, target),
    answer: target.rcode === Rcode.SERVFAIL ? [] : [...aliases.answer, ...target.answer],
    security: target.security === dnsV1.Security.BOGUS ? target.security : dnsV1.Security.INSECURE,
    errors: [...aliases.errors, ...target.errors],
    authoritative: aliases.authoritative && target.rcode !== Rcode.SERVFAIL,
  };
}

/** Where an alias leads a query of this type. CNAME and ANY are answered by the alias itself (RFC 1034 §4.3.2). */
export function targetOf(rrset: dnsV1.RRset | undefined, type: number): Name | undefined {
  const rdata = rrset?.type === RRType.CNAME ? rrset.rdatas[0] : undefined;
  return rdata && type !== RRType.CNAME && type !== RRType.ANY ? Name.fromWire(rdata) : undefined;
}

/** What records at a name say to a query. Empty for NODATA. */
export function select(records: readonly TableRecord[], type: number): TableRecord[] {
  const alias = records.find((record) => record.type === RRType.CNAME);
  return alias ? [alias] : records.filter((record) => type === RRType.ANY || record.type === type);
}

/** Changes or removes records. Returns the same response if none was touched; otherwise it is no longer secure. */
export function edited(
  response: Response,
  edit: (type: number, rdata: Uint8Array) => Uint8Array | undefined,
): Response {
  const sets = response.answer.map((rrset) => {
    const rdatas = rrset.rdatas.map((rdata) => edit(rrset.type, rdata));
    if (rdatas.every((rdata, index) => rdata === rrset.rdatas[index])) return rrset;
    return { ...rrset, rdatas: rdatas.filter((rdata) => rdata !== undefined), signatures: [] };
  });
  if (sets.every((rrset, index) => rrset === response.answer[index])) return response;
  const answer = sets.filter(({ rdatas }) => rdatas.length > 0);
  return { ...response, answer, security: dnsV1.Security.INSECURE };
}
