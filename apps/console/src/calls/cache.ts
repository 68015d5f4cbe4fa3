import type { Bus } from '@zonecut/bus';
import { cacheV1, iteratorV1 } from '@zonecut/contracts';
import { ZoneKey } from '@zonecut/dnssec';
import type { Telemetry } from '@zonecut/telemetry';
import { parseNameOrAddress, typeName } from '@zonecut/wire';
import { z } from 'zod';
import type { CacheEntry, Holdings } from '../views.ts';
import type { CallsOf } from './call.ts';
import { linesOf, nameField, nameText, secondsUntil, securityOf, serverOf, wordsFor } from './present.ts';

/** A shard walks all that it holds to list or flush a name. */
const TIMEOUT_MS = 30_000;

export function cacheCalls(bus: Bus, log: Telemetry['log']): CallsOf<'cache/'> {
  const iterator = bus.client(iteratorV1.IteratorService);
  return {
    'cache/inspect': {
      service: 'iterator',
      request: z.strictObject({ name: nameField }),
      async answer(request) {
        const name = parseNameOrAddress(request.name);
        const { entries, delegation, trust, shard } = await iterator.inspect(
          { name: name.toBytes() },
          { timeoutMs: TIMEOUT_MS },
        );
        return {
          name: name.toString(),
          shard,
          entries: entries.toSorted((a, b) => a.type - b.type).map(entryOf),
          delegation: delegation && delegationOf(delegation),
          trust: trust && trustOf(trust),
        };
      },
    },
    'cache/flush': {
      service: 'iterator',
      request: z.strictObject({ name: nameField, subtree: z.boolean().optional() }),
      async answer({ subtree = false, ...request }) {
        const name = parseNameOrAddress(request.name);
        const flushed = await iterator.flush({ name: name.toBytes(), subtree }, { timeoutMs: TIMEOUT_MS });
        log.info({ domain: name.toString(), subtree }, 'flushed from the console');
        return flushed;
      },
    },
  };
}

/** An entry's client subnet is left out: it would tell who asked. */
function entryOf({
  type,
  kind,
  records,
  security,
  rank,
  origin,
  expiresAt,
  staleUntil,
}: cacheV1.Entry): CacheEntry {
  return {
    type: typeName(records?.type ?? type),
    kind: wordsFor(cacheV1.EntryKind, kind),
    data: records ? linesOf(records).map(({ data }) => data) : [],
    security: securityOf(security),
    rank: wordsFor(cacheV1.Rank, rank),
    source: origin?.server ? `${origin.server} over ${origin.transport.toUpperCase()}` : '',
    ttl: secondsUntil(expiresAt),
    staleSeconds: secondsUntil(staleUntil),
  };
}

function delegationOf({
  zone,
  servers,
  childServers,
  deleg,
  expiresAt,
}: cacheV1.Delegation): Holdings['delegation'] {
  const inUse = deleg
    ? linesOf(deleg).map(({ type, data }) => ({ name: `${type} ${data}`, addresses: [] }))
    : (childServers.length > 0 ? childServers : servers).map(serverOf);
  return { zone: nameText(zone), servers: inUse, ttl: secondsUntil(expiresAt) };
}

function trustOf({ zone, keySet, expiresAt }: cacheV1.ZoneTrust): Holdings['trust'] {
  const keys = (keySet?.rdatas ?? []).map((rdata) => new ZoneKey(rdata));
  return {
    zone: nameText(zone),
    keys: keys.map(({ tag, algorithm }) => `key ${tag}, algorithm ${algorithm}`),
    ttl: secondsUntil(expiresAt),
  };
}
