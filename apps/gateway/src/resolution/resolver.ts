/** Finds an answer for a query that missed: from an iterator, or failing that a stale one, or a reason. */

import type { Bus } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { iteratorV1 } from '@zonecut/contracts';
import type { TroubleLog } from '@zonecut/serving';
import { Ede, type ExtendedError, Rcode, toOctetString } from '@zonecut/wire';
import type { HotAnswers } from '../hot/hot-answers.ts';
import type { HotEntry } from '../hot/hot-entry.ts';
import type { LimitTables } from '../limits/tables.ts';
import { WaitingRoom } from '../limits/waiting-room.ts';
import { type Answer, emptyAnswer, fromResponse } from '../message/answer.ts';
import type { Lookup } from '../message/query.ts';
import type { Counters } from '../metrics.ts';
import type { PolicyInForce } from '../policy/in-force.ts';
import { FAILURES, type Failure, classify, reasonFor } from './failures.ts';
import { Flights } from './flights.ts';
import { Retries } from './retries.ts';

/** RFC 8767 §4. */
const STALE_TTL_MS = 30_000;

/**
 * A working iterator serves its own stale data after about 1.8 s (RFC 8767 §5). One that is silent for
 * this long may be gone, and stub resolvers give up after 5 s.
 */
const STALE_AFTER_MS = 3000;

/** Leaves most of an iterator's capacity to queries that clients are waiting for. */
const MAX_PREFETCHES = 256;

export interface ResolverParts {
  readonly config: Config;
  readonly bus: Bus;
  readonly hot: HotAnswers;
  readonly policy: PolicyInForce;
  readonly counters: Counters;
  readonly trouble: TroubleLog;
  /** Set if several threads count their clients together. */
  readonly sharedLimits: LimitTables | undefined;
}

export class Resolver {
  private readonly flights: Flights;
  private readonly room: WaitingRoom;
  private prefetches = 0;

  constructor(private readonly parts: ResolverParts) {
    const { config, bus, hot, policy, counters, sharedLimits } = parts;
    // An iterator in this process cannot die alone.
    const retries = config.bus.url === undefined ? undefined : new Retries();
    this.flights = new Flights(bus.client(iteratorV1.IteratorService), hot, policy, counters, retries);
    this.room = new WaitingRoom(config.gateway.maxWaiting, config.gateway.maxWaitingPerClient, sharedLimits);
  }

  get waiting(): number {
    return this.room.size;
  }

  get canPrefetch(): boolean {
    return this.parts.config.cache.prefetch && this.prefetches < MAX_PREFETCHES;
  }

  /** A query that is shed gets its answer at once, and so holds no memory. The promise never rejects. */
  resolve(lookup: Lookup, address: Uint8Array): Answer | Promise<Answer> {
    const client = toOctetString(address);
    const admission = this.room.enter(client);
    if (admission !== 'admitted') return this.fallBack(lookup, FAILURES[this.noted(admission)]);
    const answer = this.ask(lookup, client);
    return this.staleEntry(lookup) ? this.orStale(answer, lookup) : answer;
  }

  prefetch(lookup: Lookup, heldUntil: number): void {
    this.parts.counters.prefetches++;
    this.prefetches++;
    void this.flights
      .join(lookup, heldUntil + 1)
      .catch((error: unknown) => this.failureOf(error))
      .finally(() => this.prefetches--);
  }

  stop(): Promise<void> {
    return this.flights.landed();
  }

  private async ask(lookup: Lookup, client: string): Promise<Answer> {
    try {
      return fromResponse(await this.flights.join(lookup), lookup);
    } catch (error) {
      return this.fallBack(lookup, reasonFor(this.failureOf(error), error));
    } finally {
      this.room.leave(client);
    }
  }

  private orStale(answer: Promise<Answer>, lookup: Lookup): Promise<Answer> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        const stale = this.stale(lookup, `no iterator answered within ${STALE_AFTER_MS / 1000} s`);
        if (stale) resolve(stale);
      }, STALE_AFTER_MS);
      void answer.then((fresh) => {
        clearTimeout(timer);
        resolve(fresh);
      });
    });
  }

  private fallBack(lookup: Lookup, reason: ExtendedError): Answer {
    return this.stale(lookup, reason.text) ?? emptyAnswer(Rcode.SERVFAIL, reason);
  }

  private stale(lookup: Lookup, text: string): Answer | undefined {
    let answer: Answer | undefined;
    try {
      answer = this.staleEntry(lookup)?.toAnswer(Date.now() + STALE_TTL_MS);
    } catch (error) {
      // RDATA that was stored unread may not decode.
      this.parts.trouble.fault(error);
    }
    if (!answer) return undefined;
    this.parts.counters.stale++;
    const code = answer.rcode === Rcode.NXDOMAIN ? Ede.STALE_NXDOMAIN_ANSWER : Ede.STALE_ANSWER;
    return { ...answer, errors: [{ code, text }] };
  }

  private staleEntry(lookup: Lookup): HotEntry | undefined {
    const entry = this.parts.config.cache.serveStale ? this.parts.hot.peek(lookup) : undefined;
    return entry && Date.now() < entry.staleUntil ? entry : undefined;
  }

  private failureOf(error: unknown): Failure {
    return this.noted(classify(error, this.parts.bus.connected), error);
  }

  private noted(failure: Failure, error?: unknown): Failure {
    const { counters, trouble } = this.parts;
    counters.failures.set(failure, (counters.failures.get(failure) ?? 0) + 1);
    if (failure === 'internal') trouble.fault(error);
    else trouble.warn(FAILURES[failure].text);
    return failure;
  }
}
