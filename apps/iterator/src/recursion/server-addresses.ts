/** Looking up the addresses of a name server. They are not validated: what the server then says is. */

import type { RRset } from '@zonecut/contracts';
import { Ede, RRType, type Name } from '@zonecut/wire';
import { addressesIn } from '../delegation.ts';
import { failure, type Failure } from '../failure.ts';
import { questionKey, Rank, type Query } from '../finding.ts';
import { MAX_GLUELESS_DEPTH } from '../limits.ts';
import type { ServerAddresses } from '../memory/working-set.ts';
import type { Resolution } from '../resolution.ts';
import { followAliases } from './aliases.ts';

export type AddressType = typeof RRType.A | typeof RRType.AAAA;

/** What the working set has for the host, of either family. */
export function addressSets({ shared, startedAt }: Resolution, host: Name): ServerAddresses[] {
  const { working } = shared.memory;
  const ipv4 = working.addresses(RRType.A).get(host.key, startedAt);
  const ipv6 = working.addresses(RRType.AAAA).get(host.key, startedAt);
  return (ipv4 ?? ipv6) ? [ipv4, ipv6].filter((set) => set !== undefined) : [];
}

/** The given addresses, and then those in the working set. */
export function withKnownAddresses(
  resolution: Resolution,
  host: Name,
  given: readonly string[],
): readonly string[] {
  return addressSets(resolution, host).reduce((all, { addresses }) => all.concat(addresses), given);
}

/** The glue that came with the delegations of the zones that the host is in. */
export function glueFor({ shared, startedAt }: Resolution, host: Name): string[] {
  return host
    .lineage()
    .flatMap(({ key }) => shared.memory.working.delegations.get(key, startedAt)?.servers ?? [])
    .flatMap(({ name, addresses }) => (name.equals(host) ? addresses : []));
}

/** What the cache has, of any rank. */
export async function cachedRecords(
  resolution: Resolution,
  name: Name,
  type: number,
): Promise<RRset | undefined> {
  const found = await resolution.shared.memory.recall(anyRank(name, type), {
    allowStale: false,
    allowDeduced: false,
  });
  return found?.kind === 'records' && found.records.type === type ? found.records : undefined;
}

export function addressTypes({ shared }: Resolution): AddressType[] {
  const { ipv4, ipv6 } = shared.config.iterator;
  return [...(ipv4 ? [RRType.A] : []), ...(ipv6 ? [RRType.AAAA] : [])];
}

/** Runs a search for the servers of `zone`, during which the zone itself cannot be asked. */
export async function whileLocating<T>(
  { locating }: Resolution,
  zone: Name,
  search: () => Promise<T>,
): Promise<T | Failure> {
  if (locating.length >= MAX_GLUELESS_DEPTH)
    return failure('limit', Ede.OTHER, 'is behind too many zones without glue');
  locating.push(zone.key);
  try {
    return await search();
  } finally {
    locating.splice(locating.lastIndexOf(zone.key), 1);
  }
}

/** Tries each type until one has addresses. Fails if there are none, with the reason as a phrase about the host. */
export async function addressesOf(
  resolution: Resolution,
  host: Name,
  types: readonly AddressType[],
): Promise<readonly string[] | Failure> {
  const { budget } = resolution;
  const queriesBefore = budget.upstreamQueries;
  let result: readonly string[] | Failure = [];
  for (const type of types) {
    result = await lookUpOnce(resolution, anyRank(host, type));
    if ('kind' in result) break;
    if (result.length > 0) return result;
  }
  // What the cache already knew has cost nobody anything, and must not hide a good name behind bad ones.
  if (budget.upstreamQueries > queriesBefore) budget.countFailedServerLookup();
  return 'kind' in result ? result : unlocated('has no address');
}

async function lookUpOnce(resolution: Resolution, query: Query): Promise<readonly string[] | Failure> {
  const key = questionKey(query);
  const located = (resolution.located ??= new Map<string, readonly string[] | Failure>());
  const earlier = located.get(key);
  if (earlier) return earlier;
  if (!resolution.budget.takeServerLookup())
    return failure('limit', Ede.OTHER, 'was not looked up: too many names failed');

  // RFC 2181 §10.3 forbids an alias as a server's name, but such zones work everywhere else.
  const chain = await followAliases(query, (link) => resolution.lookup(link));
  // A cycle depends on the way that we came, so it is no lasting result.
  if (chain.kind === 'failure' && chain.cause !== 'unanswered')
    return { ...chain, text: `was not found: ${chain.text}` };

  let result: readonly string[] | Failure;
  if (chain.kind === 'failure') result = unlocated(`was not found: ${chain.text}`);
  else if (chain.last.kind === 'nxdomain') result = unlocated('does not exist');
  else result = chain.last.kind === 'records' ? addressesIn(chain.last.records) : [];
  located.set(key, result);
  if (chain.kind === 'chain' && !('kind' in result)) {
    const expiresAt = Math.min(...chain.findings.map((finding) => finding.expiresAt));
    const lineage = chain.findings.flatMap((finding) => finding.lineage);
    resolution.shared.memory.working
      .addresses(query.type)
      .set(query.name.key, { addresses: result, expiresAt, lineage });
  }
  return result;
}

function anyRank(name: Name, type: number): Query {
  return { name, type, validate: false, minRank: Rank.ADDITIONAL, freshUntil: 0 };
}

function unlocated(text: string): Failure {
  return failure('unanswered', Ede.NO_REACHABLE_AUTHORITY, text);
}
