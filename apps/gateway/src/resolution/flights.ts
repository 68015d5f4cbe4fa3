/** Calls to the iterator. Queries that need the same call share it, and its response becomes a hot answer. */

import type { Client } from '@zonecut/bus';
import type { iteratorV1 } from '@zonecut/contracts';
import { Rcode, encodeHex } from '@zonecut/wire';
import type { HotAnswers } from '../hot/hot-answers.ts';
import type { Lifetime } from '../hot/hot-entry.ts';
import { fromResponse } from '../message/answer.ts';
import type { Lookup } from '../message/query.ts';
import type { Counters } from '../metrics.ts';

/** An iterator gives up within 10 s, and its reason is worth more than ours. */
export const CALL_TIMEOUT_MS = 12_000;

/** The last part of an answer's life, in which a hit refreshes it. */
const PREFETCH_SHARE = 0.1;

type Response = iteratorV1.ResolveResponse;

interface Flight {
  readonly response: Promise<Response>;
  /** The values of DO among those who wait. Each has a hot answer of its own. */
  readonly forms: Set<boolean>;
}

export class Flights {
  private readonly inFlight = new Map<string, Flight>();

  constructor(
    private readonly iterator: Client<typeof iteratorV1.IteratorService>,
    private readonly hot: HotAnswers,
    private readonly counters: Counters,
  ) {}

  /** Rejects with a `StatusError`, or with a `WireError` if the response holds malformed records. */
  join(lookup: Lookup, freshUntil = 0): Promise<Response> {
    const policy = lookup.policies?.map((data) => `${encodeHex(data)},`).join('') ?? '';
    const key = `${lookup.type} ${Number(lookup.checkingDisabled)} ${policy} ${lookup.name.key}`;
    const existing = this.inFlight.get(key);
    if (existing) this.counters.merged++;
    const flight = existing ?? this.launch(key, lookup, freshUntil);
    flight.forms.add(lookup.dnssecOk);
    return flight.response;
  }

  /** Resolves once the calls now in flight have ended. */
  async landed(): Promise<void> {
    await Promise.allSettled([...this.inFlight.values()].map(({ response }) => response));
  }

  private launch(key: string, lookup: Lookup, freshUntil: number): Flight {
    const { name, type, checkingDisabled, policies = [] } = lookup;
    const request = {
      name: name.canonical().toBytes(),
      type,
      checkingDisabled,
      freshUntil,
      proxyControl: [...policies],
    };
    const forms = new Set<boolean>();
    const call = async (): Promise<Response> => {
      try {
        const response = await this.iterator.resolve(request, { timeoutMs: CALL_TIMEOUT_MS });
        for (const dnssecOk of [false, true])
          this.keep({ ...lookup, dnssecOk }, forms.has(dnssecOk), response, freshUntil);
        return response;
      } finally {
        this.inFlight.delete(key);
      }
    };
    const flight = { forms, response: call() };
    this.inFlight.set(key, flight);
    return flight;
  }

  /** A form that nobody waits for is still renewed if it is held, lest it later be served stale. */
  private keep(lookup: Lookup, wanted: boolean, response: Response, freshUntil: number): void {
    const now = Date.now();
    const held = this.hot.peek(lookup);
    if (!held && !wanted) return;
    // A prefetch that fails must not cost clients an answer that is still good.
    if (held && now < held.reusableUntil && response.rcode === Rcode.SERVFAIL) return;
    this.hot.store(lookup, fromResponse(response, lookup), lifetimeOf(response, freshUntil, now), now);
  }
}

function lifetimeOf(
  { rcode, reusableUntil, staleUntil }: Response,
  freshUntil: number,
  now: number,
): Lifetime {
  if (rcode === Rcode.SERVFAIL) return { reusableUntil, staleUntil: 0, prefetchFrom: Infinity };
  // If one prefetch did not extend an answer's life, as when its signature is running out, nor will another.
  const extended = reusableUntil >= freshUntil;
  const prefetchFrom = extended ? reusableUntil - (reusableUntil - now) * PREFETCH_SHARE : Infinity;
  return { reusableUntil, staleUntil, prefetchFrom };
}
