/** One spelling for each delegation, so that two can be compared as text. */

import type { scannerV1 } from '@zonecut/contracts';
import {
  DS,
  Name,
  RRType,
  TextError,
  encodeHex,
  formatAddress,
  locate,
  parseAddress,
  parseRdata,
  parseUserName,
  quote,
} from '@zonecut/wire';

type Delegation = scannerV1.Delegation;

/** Far beyond any real set, and keeps a delegation well inside one message on the bus. */
export const MAX_SET_RECORDS = 100;

/** RFC 2181 §8. */
const MAX_TTL = 2 ** 31 - 1;

/** Names absolute and in lower case, sets sorted and without repeats. Throws a `TextError`. */
export function normalise(delegation: Delegation): Delegation {
  const domain = canonicalName(delegation.domain);
  try {
    const ns = sortedSet('NS', delegation.ns.map(canonicalName));
    if (ns.length === 0) throw new TextError('a delegation needs a name server');
    const ds = sortedSet('DS', delegation.ds.map(canonicalDs));
    const glue = normaliseGlue(delegation.glue, ns);
    return { domain, ns, glue, ds, nsTtl: checkTtl(delegation.nsTtl), dsTtl: checkTtl(delegation.dsTtl) };
  } catch (error) {
    throw locate(error, domain, TextError);
  }
}

/** Whether two normalised delegations have the same records. TTLs are not compared. */
export function sameDelegation(a: Delegation, b: Delegation): boolean {
  const hosts = [...a.glue, ...b.glue].map(({ name }) => name);
  return (
    a.domain === b.domain &&
    sameSet(a.ns, b.ns) &&
    sameSet(a.ds, b.ds) &&
    hosts.every((host) => sameSet(glueOf(a, host), glueOf(b, host)))
  );
}

/** For sets that are sorted. */
export function sameSet(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((member, index) => member === b[index]);
}

export function glueOf({ glue }: Delegation, host: string): readonly string[] {
  return glue.find(({ name }) => name === host)?.addresses ?? [];
}

/** The servers inside the child. The addresses of any other belong to somebody else. */
export function ownHosts({ domain, ns }: Delegation): string[] {
  const child = Name.parse(domain);
  return ns.filter((host) => Name.parse(host).isAtOrBelow(child));
}

/** Throws a `WireError` if the RDATA is malformed. */
export function formatDs(rdata: Uint8Array): string {
  const { keyTag, algorithm, digestType, digest } = DS.decode(rdata);
  return `${keyTag} ${algorithm} ${digestType} ${encodeHex(digest)}`;
}

export function canonicalName(text: string): string {
  return parseUserName(text).canonical().toString();
}

export function canonicalDs(text: string): string {
  return formatDs(parseRdata(RRType.DS, text));
}

export function canonicalAddress(text: string): string {
  const octets = parseAddress(text.trim());
  if (!octets) throw new TextError(`${quote(text)} is not an IP address`);
  return formatAddress(octets);
}

function normaliseGlue(glue: readonly scannerV1.Glue[], ns: readonly string[]): scannerV1.Glue[] {
  const byHost = new Map(ns.map((host): [string, string[]] => [host, []]));
  for (const { name, addresses } of glue) {
    const known = byHost.get(canonicalName(name));
    if (!known) throw new TextError(`there is glue for ${quote(name)}, which is not one of its name servers`);
    for (const address of addresses) known.push(canonicalAddress(address));
  }
  return [...byHost]
    .filter(([, addresses]) => addresses.length > 0)
    .map(([name, addresses]) => ({ name, addresses: sortedSet('address', addresses) }));
}

function sortedSet(what: string, members: readonly string[]): string[] {
  const set = [...new Set(members)].sort();
  if (set.length > MAX_SET_RECORDS)
    throw new TextError(`${set.length} ${what} records are more than the ${MAX_SET_RECORDS} allowed`);
  return set;
}

function checkTtl(ttl: number): number {
  if (Number.isInteger(ttl) && ttl >= 0 && ttl <= MAX_TTL) return ttl;
  throw new TextError(`${ttl} is not a TTL from 0 to ${MAX_TTL}`);
}
