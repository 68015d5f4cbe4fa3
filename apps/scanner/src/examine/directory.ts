/** Validated look-ups through the iterator: the addresses of servers, and bootstrapping signals. */

import { Status, StatusError, type Bus, type Client } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { dnsV1, iteratorV1 } from '@zonecut/contracts';
import { Ede, formatAddress, isWellFormed, Name, printable, Rcode, rcodeName, RRType } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import type { Signal } from '../decide/bootstrap.ts';
import { MAX_RECORDS } from './limits.ts';

/** Longer than the iterator works on one query. */
const LOOKUP_TIMEOUT_MS = 30_000;

/** A few thousand hosts serve most of a registry's children. */
const MAX_HOSTS = 20_000;

/** Spares the iterator the repeats within a run, and leaves longer memory to its cache, which can be flushed. */
const MAX_REUSE_MS = 60_000;

/** Beyond any TTL that the cache keeps, so that a signal is read from its zone. */
const UNCACHED_MS = 30 * 86_400_000;

const STALE: readonly number[] = [Ede.STALE_ANSWER, Ede.STALE_NXDOMAIN_ANSWER];

export interface Addresses {
  readonly addresses: readonly string[];
  /** Why there may be more. */
  readonly problem: string | undefined;
}

interface Found {
  readonly rdatas: readonly Uint8Array[];
  readonly isSecure: boolean;
  readonly reusableUntil: number;
  readonly problem?: string;
}

/** Its calls reject only if no iterator is there to ask. */
export class Directory {
  private readonly iterator: Client<typeof iteratorV1.IteratorService>;
  private readonly hosts = new LRUCache<string, { found: Promise<Addresses>; until: number }>({
    max: MAX_HOSTS,
  });

  constructor(
    bus: Bus,
    private readonly config: Config,
    private readonly signal: AbortSignal,
  ) {
    this.iterator = bus.client(iteratorV1.IteratorService);
  }

  async addressesOf(host: string): Promise<Addresses> {
    const held = this.hosts.get(host);
    if (held && held.until > Date.now()) return held.found;

    const { ipv4, ipv6 } = this.config.iterator;
    const types = [...(ipv4 ? [RRType.A] : []), ...(ipv6 ? [RRType.AAAA] : [])];
    const lookups = Promise.all(types.map((type) => this.lookUp(Name.parse(host), type, 0)));
    const found = lookups.then((all) => ({
      addresses: all.flatMap(({ rdatas }) => rdatas.map(formatAddress)),
      problem: all.find(({ problem }) => problem !== undefined)?.problem,
    }));
    const entry = { found, until: Infinity };
    this.hosts.set(host, entry);
    lookups.then(
      (all) => (entry.until = Math.min(Date.now() + MAX_REUSE_MS, ...all.map((each) => each.reusableUntil))),
      () => (entry.until = 0),
    );
    return found;
  }

  /** RFC 9615 §4.2, step 3. */
  async signalAt(owner: Name): Promise<Signal> {
    const { accept } = this.config.scanner;
    const fresh = (type: number): Promise<Found> => this.lookUp(owner, type, Date.now() + UNCACHED_MS);
    const [cds, cdnskey] = await Promise.all([
      accept === 'cdnskey' ? undefined : fresh(RRType.CDS),
      accept === 'cds' ? undefined : fresh(RRType.CDNSKEY),
    ]);
    const name = owner.toString();
    const problem = cds?.problem ?? cdnskey?.problem;
    if (problem !== undefined) return { name, kind: 'failed', problem };
    if (cds?.isSecure === false || cdnskey?.isSecure === false) return { name, kind: 'insecure' };
    return { name, kind: 'secure', records: { cds: cds?.rdatas ?? [], cdnskey: cdnskey?.rdatas ?? [] } };
  }

  private async lookUp(name: Name, type: number, freshUntil: number): Promise<Found> {
    const request = { name: name.toBytes(), type, checkingDisabled: false, freshUntil, proxyControl: [] };
    try {
      const options = { timeoutMs: LOOKUP_TIMEOUT_MS, signal: this.signal };
      return readResponse(await this.iterator.resolve(request, options), type);
    } catch (error) {
      // The child's slow servers can cause either.
      const passing: Status[] = [Status.DEADLINE_EXCEEDED, Status.RESOURCE_EXHAUSTED];
      if (error instanceof StatusError && passing.includes(error.status)) return failure(error.message);
      throw error;
    }
  }
}

function readResponse(response: iteratorV1.ResolveResponse, type: number): Found {
  const { rcode, answer, errors, security, reusableUntil } = response;
  if (rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN)
    return failure(errors[0]?.text || rcodeName(rcode));
  if (errors.some(({ code }) => STALE.includes(code))) return failure('only an expired answer is at hand');
  const rdatas = answer.find((rrset) => rrset.type === type)?.rdatas ?? [];
  return {
    // One beyond the limit is enough for the caller to refuse the set.
    rdatas: rdatas.filter((rdata) => isWellFormed(type, rdata)).slice(0, MAX_RECORDS + 1),
    isSecure: security === dnsV1.Security.SECURE,
    reusableUntil,
  };
}

function failure(problem: string): Found {
  return { rdatas: [], isSecure: false, reusableUntil: 0, problem: printable(problem) };
}
