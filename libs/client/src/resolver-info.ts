/** What a resolver says of itself (RFC 9606, draft-reddy-add-resolver-info-00). */

import { type Channel, UpstreamError, isEncrypted, readFound } from '@zonecut/upstream';
import {
  type CodePoints,
  Flag,
  type Name,
  RRType,
  Rcode,
  type ResolverInfo,
  type ResolverInfoForm,
  attempt,
  parseResolverInfo,
} from '@zonecut/wire';
import { type Answer, type Ask, createQuery } from './ask.ts';
import { RESOLVER_ARPA } from './proxy/session.ts';

const DESIGNATION = RESOLVER_ARPA.child('_dns');

export interface ResolverInfos {
  readonly hop: Answer['hop'];
  /** A form is missing if the resolver has none that is valid, or the connection is too weak for it. */
  readonly forms: Partial<Record<ResolverInfoForm, ResolverInfo>>;
}

/**
 * We validate no signatures, so the connection must vouch for the data: an authenticated one for RESINFO
 * (RFC 9606 §7), an encrypted one for JSON (the draft's §6).
 */
export async function fetchResolverInfo(
  ask: Ask,
  { route, pkix, dane }: Channel,
  codePoints: CodePoints,
): Promise<ResolverInfos> {
  if (!isEncrypted(route.protocol))
    throw new UpstreamError(
      'unauthenticated',
      'must be reached over an encrypted transport before its information can be believed',
    );
  const isDiscovered = route.designatedBy !== undefined;
  const owner = isDiscovered ? RESOLVER_ARPA : (route.name ?? RESOLVER_ARPA);
  const [keyValue, json] = await Promise.all([
    pkix || dane ? fetchForm(ask, 'key-value', owner, RRType.RESINFO) : undefined,
    (isDiscovered ? aliasedName(ask) : Promise.resolve(owner)).then((name) =>
      fetchForm(ask, 'json', name, codePoints.resinfoJson),
    ),
  ]);
  return { hop: { route, pkix, dane }, forms: { 'key-value': keyValue, json } };
}

/** It is the resolver's own word or nothing: RD is clear, AA must be set, and there is one record (RFC 9606 §3). */
async function fetchForm(
  ask: Ask,
  form: ResolverInfoForm,
  name: Name,
  type: number,
): Promise<ResolverInfo | undefined> {
  const { rcode, flags, answer } = (await ask(createQuery(name, type, { flags: 0 }))).message;
  const [record, second] = answer.filter((each) => each.type === type && each.name.equals(name));
  if (rcode !== Rcode.NOERROR || !(flags & Flag.AA) || !record || second) return undefined;
  return attempt(() => parseResolverInfo(form, record.rdata));
}

/** `_dns.resolver.arpa` may be an alias of `_dns.HOSTNAME`, which tells the resolver's name (the draft's §3). */
async function aliasedName(ask: Ask): Promise<Name> {
  const { message } = await ask(createQuery(DESIGNATION, RRType.CNAME, { flags: 0 }));
  const { name } = readFound(DESIGNATION, RRType.SVCB, message, false);
  return name.firstLabel.toLowerCase() === '_dns' ? name.parent() : RESOLVER_ARPA;
}
