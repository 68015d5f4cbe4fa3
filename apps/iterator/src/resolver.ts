/** A client's query from start to finish: remembered failures (RFC 9520), resolution, stale data (RFC 8767). */

import { Status, StatusError } from '@zonecut/bus';
import type { iteratorV1 } from '@zonecut/contracts';
import { Name } from '@zonecut/wire';
import { sentinelFailure } from './anchors/sentinel.ts';
import { StepKind, type Trace } from './explain/trace.ts';
import type { Failure } from './failure.ts';
import { questionKey, Security, withExpiry, type Query } from './finding.ts';
import { probe } from './forwarding/forward.ts';
import { reportsOf } from './forwarding/policy.ts';
import { followAliases, type Chain } from './recursion/aliases.ts';
import { Resolution, resolveChain, type Shared } from './resolution.ts';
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
  constructor(private readonly shared: Shared) {}

  /** Rejects with RESOURCE_EXHAUSTED when it sheds load. Every other failure is a response. */
  resolve(query: Query, { trace, thorough = false }: ResolveOptions): Promise<Response> {
    const { failedQuestions, policy, config, clock } = this.shared;
    const key = `${questionKey(query)}${query.validate ? ' ' : '?'}${policy?.key ?? ''}`;
    const remembered = thorough ? undefined : failedQuestions.active(key)?.reason;
    if (remembered) {
      trace?.begin(StepKind.CACHE, 'recent failure').fail(remembered.text);
      return this.makeTheBestOf(query, remembered, { remembered: true, trace });
    }

    return new Promise((resolve, reject) => {
      // The attempt goes on after a stale answer has been given, and refreshes the cache if it succeeds.
      let isAnswered = false;
      const offerStale = (): void => {
        this.fromCache(query, { staleBecause: 'the servers are slow to answer' }).then((stale) => {
          isAnswered = stale !== undefined;
          if (stale) resolve(stale);
        }, reject);
      };
      const cancel =
        config.cache.serveStale && !thorough ? clock.after(CLIENT_RESPONSE_MS, offerStale) : undefined;
      const conclude = (result: Chain | Failure): void => {
        cancel?.();
        if (result.kind === 'chain') failedQuestions.succeeded(key);
        else if (result.cause !== 'overload') failedQuestions.failed(key, result);
        if (isAnswered) return;
        if (result.kind === 'chain') resolve(this.respond(query, result));
        else resolve(this.makeTheBestOf(query, result, { remembered: false, trace }));
      };
      resolveChain(this.shared, query, trace).then(conclude).catch(reject);
    });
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
    return failureResponse(failure, { remembered });
  }

  /** Live data may be there too: a failed prefetch has not used it up, or another iterator has had more luck. */
  private async fromCache(
    query: Query,
    { staleBecause }: { staleBecause: string | undefined },
  ): Promise<Response | undefined> {
    const resolution = new Resolution(this.shared, undefined);
    const expired: Query[] = [];
    const chain = await followAliases({ ...query, freshUntil: 0 }, async (link) => {
      const found = await resolution.recall(link, { allowStale: staleBecause !== undefined });
      if (!found || this.shared.memory.deadlineOf(found) > resolution.startedAt) return found;
      expired.push(link);
      return withExpiry(found, resolution.startedAt + STALE_TTL_MS);
    });
    if (chain?.kind !== 'chain') return undefined;
    return this.respond(query, chain, expired.length > 0 ? staleBecause : undefined);
  }

  private respond(query: Query, chain: Chain, staleBecause?: string): Response | Promise<Response> {
    const { anchors, memory, policy } = this.shared;
    const isSecure = query.validate && weakestSecurity(chain.findings) === Security.SECURE;
    const sentinel = isSecure ? sentinelFailure(query, anchors.at(Name.ROOT)) : undefined;
    if (sentinel) return failureResponse(sentinel);
    const deadline = chain.findings.reduce(
      (first, each) => Math.min(first, memory.deadlineOf(each)),
      Infinity,
    );
    const response =
      staleBecause === undefined ? answerResponse(chain, deadline) : staleResponse(chain, staleBecause);
    return policy ? this.withReports(response, chain) : response;
  }

  private async withReports(response: Response, { findings }: Chain): Promise<Response> {
    const origins = findings.flatMap(({ origin }) => origin ?? []);
    const probed = origins.length === 0 ? await probe(this.shared) : undefined;
    if (probed && 'kind' in probed) return failureResponse(probed);
    return { ...response, proxyControl: reportsOf(probed ? [probed] : origins) };
  }
}
