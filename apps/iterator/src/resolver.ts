/** A client's query from start to finish: remembered failures (RFC 9520), resolution, stale data (RFC 8767). */

import { Status, StatusError } from '@zonecut/bus';
import type { iteratorV1 } from '@zonecut/contracts';
import { Ede, Name } from '@zonecut/wire';
import { sentinelFailure } from './anchors/sentinel.ts';
import { Backoff } from './backoff.ts';
import { StepKind, type Trace } from './explain/trace.ts';
import { Abandoned, type Failure } from './failure.ts';
import { questionKey, Security, withExpiry, type Query } from './finding.ts';
import { followAliases, type Chain } from './recursion/aliases.ts';
import { recall } from './recursion/lookup.ts';
import { Resolution, type Shared } from './resolution.ts';
import { answerResponse, failureResponse, staleResponse, weakestSecurity } from './response.ts';

/** RFC 8767 §5: just under the two seconds that many stubs wait. */
const CLIENT_RESPONSE_MS = 1800;

/** RFC 8767 §4. */
const STALE_TTL_MS = 30_000;

export interface ResolveOptions {
  readonly trace?: Trace;
  /** Resolve to the end, even if the query failed a moment ago or stale data would be quicker. */
  readonly thorough?: boolean;
}

type Response = iteratorV1.ResolveResponse;

export class Resolver {
  private readonly failures: Backoff<Failure>;

  constructor(private readonly shared: Shared) {
    this.failures = new Backoff(shared.clock);
  }

  /** Rejects with RESOURCE_EXHAUSTED when it sheds load. Every other failure is a SERVFAIL response. */
  async resolve(query: Query, { trace, thorough = false }: ResolveOptions = {}): Promise<Response> {
    const key = `${questionKey(query)} ${String(query.validate)}`;
    const remembered = thorough ? undefined : this.failures.active(key)?.reason;
    if (remembered) {
      trace?.begin(StepKind.CACHE, 'recent failure').fail(remembered.text);
      return this.makeTheBestOf(query, remembered, { remembered: true, trace });
    }

    const attempt = this.attempt(query, trace).then((result) => {
      if (result.kind === 'chain') this.failures.succeeded(key);
      else if (result.cause !== 'overload') this.failures.failed(key, result);
      return result;
    });
    const interim =
      this.shared.config.cache.serveStale && !thorough && (await this.staleIfSlow(query, attempt));
    if (interim) return interim;
    const result = await attempt;
    return result.kind === 'chain'
      ? this.respond(query, result)
      : this.makeTheBestOf(query, result, { remembered: false, trace });
  }

  private async attempt(query: Query, trace: Trace | undefined): Promise<Chain | Failure> {
    const resolution = new Resolution(this.shared, trace);
    try {
      return await followAliases(query, (link) => resolution.lookup(link));
    } catch (error) {
      if (error instanceof Abandoned) return error.failure;
      throw error;
    } finally {
      this.shared.admission.release(resolution);
    }
  }

  /** The attempt goes on after a stale answer has been given, and refreshes the cache if it succeeds. */
  private async staleIfSlow(query: Query, attempt: Promise<unknown>): Promise<Response | undefined> {
    const isSlow = await new Promise<boolean>((resolve) => {
      const cancel = this.shared.clock.after(CLIENT_RESPONSE_MS, () => resolve(true));
      const settled = (): void => {
        cancel();
        resolve(false);
      };
      attempt.then(settled, settled);
    });
    return isSlow ? this.fromCache(query, { staleBecause: 'the servers are slow to answer' }) : undefined;
  }

  private async makeTheBestOf(
    query: Query,
    failure: Failure,
    { remembered, trace }: { remembered: boolean; trace: Trace | undefined },
  ): Promise<Response> {
    // Bogus data is an answer from the zone, not an outage, and old data must not hide it.
    const mayBeStale = this.shared.config.cache.serveStale && failure.cause !== 'bogus';
    const cached = await this.fromCache(query, { staleBecause: mayBeStale ? failure.text : undefined });
    if (cached) {
      trace
        ?.begin(StepKind.CACHE, 'fall back on the cache')
        .end(cached.errors.length > 0 ? 'stale answer' : 'answer');
      return cached;
    }
    if (failure.cause === 'overload') throw new StatusError(Status.RESOURCE_EXHAUSTED, failure.text);
    const errors = remembered ? [failure, { code: Ede.CACHED_ERROR, text: '' }] : [failure];
    return failureResponse(errors, { isBogus: failure.cause === 'bogus' });
  }

  /** Live data may be there too: a failed prefetch has not used it up, or another iterator has had more luck. */
  private async fromCache(
    query: Query,
    { staleBecause }: { staleBecause: string | undefined },
  ): Promise<Response | undefined> {
    const resolution = new Resolution(this.shared, undefined);
    const expired: Query[] = [];
    const chain = await followAliases({ ...query, freshUntil: 0 }, async (link) => {
      const found = await recall(resolution, link, { allowStale: staleBecause !== undefined });
      if (!found || found.expiresAt > resolution.startedAt) return found;
      expired.push(link);
      return withExpiry(found, resolution.startedAt + STALE_TTL_MS);
    });
    if (chain?.kind !== 'chain') return undefined;
    return this.respond(query, chain, expired.length > 0 ? staleBecause : undefined);
  }

  private respond(query: Query, chain: Chain, staleBecause?: string): Response {
    const isSecure = query.validate && weakestSecurity(chain.findings) === Security.SECURE;
    const sentinel = isSecure ? sentinelFailure(query, this.shared.anchors.at(Name.ROOT)) : undefined;
    if (sentinel) return failureResponse([sentinel], { isBogus: false });
    return staleBecause === undefined ? answerResponse(chain) : staleResponse(chain, staleBecause);
  }
}
