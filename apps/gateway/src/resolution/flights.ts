/**
 * Calls to the iterator, under the local policy, which may need several for one question. Queries with the same
 * question share them, and the response becomes a hot answer.
 */

import type { Client } from '@zonecut/bus';
import type { iteratorV1 } from '@zonecut/contracts';
import { Rcode, encodeHex } from '@zonecut/wire';
import type { HotAnswers } from '../hot/hot-answers.ts';
import type { Lifetime } from '../hot/hot-entry.ts';
import { type Response, fromResponse } from '../message/answer.ts';
import type { Lookup } from '../message/query.ts';
import type { Counters } from '../metrics.ts';
import type { PolicyInForce } from '../policy/in-force.ts';
import type { Ask } from '../policy/responses.ts';
import { Call } from './call.ts';
import type { Retries } from './retries.ts';

/** The last part of an answer's life, in which a hit refreshes it. */
const PREFETCH_SHARE = 0.1;

interface Flight {
  /** Repeats the call that it is waiting for, if that is overdue. */
  readonly nudge: () => void;
  readonly response: Promise<Response>;
  /** The values of DO among those who wait. Each has a hot answer of its own. */
  readonly forms: Set<boolean>;
}

export class Flights {
  private readonly inFlight = new Map<string, Flight>();

  constructor(
    private readonly iterator: Client<typeof iteratorV1.IteratorService>,
    private readonly hot: HotAnswers,
    private readonly policy: PolicyInForce,
    private readonly counters: Counters,
    private readonly retries: Retries | undefined,
  ) {}

  /** Rejects with a `StatusError`, or with a `WireError` if the response holds malformed records. */
  join(lookup: Lookup, freshUntil = 0): Promise<Response> {
    const policy = lookup.policies?.map((data) => `${encodeHex(data)},`).join('') ?? '';
    const subnet = lookup.subnet ? `${encodeHex(lookup.subnet.address)}/${lookup.subnet.prefix}` : '';
    const form = this.policy.current.dependsOnDo(lookup) ? Number(lookup.dnssecOk) : '';
    const key = `${lookup.type} ${Number(lookup.checkingDisabled)}${form} ${policy} ${subnet} ${lookup.name.key}`;
    const existing = this.inFlight.get(key);
    if (existing) this.counters.merged++;
    existing?.nudge();
    const flight = existing ?? this.launch(key, lookup, freshUntil);
    flight.forms.add(lookup.dnssecOk);
    return flight.response;
  }

  /** Resolves once the calls now in flight have ended. */
  async landed(): Promise<void> {
    await Promise.allSettled([...this.inFlight.values()].map(({ response }) => response));
  }

  private launch(key: string, lookup: Lookup, freshUntil: number): Flight {
    // A change from now on may have come after the iterator made its response.
    const lastChange = this.hot.changes.latest;
    const policy = this.policy.current;
    const forms = new Set<boolean>();
    let call: Call | undefined;
    const land = async (): Promise<Response> => {
      const steps = policy.resolve(lookup);
      let step = steps.next();
      while (!step.done) {
        call = this.call(step.value, lookup, freshUntil);
        step = steps.next(await call.response);
      }
      const response = step.value;
      this.forbidStale(lookup);
      const lifetime = { ...lifetimeOf(response, freshUntil, Date.now()), lastChange };
      for (const dnssecOk of policy.dependsOnDo(lookup) ? [lookup.dnssecOk] : [false, true])
        this.keep({ ...lookup, dnssecOk }, forms.has(dnssecOk), response, lifetime);
      return response;
    };
    const response = land().finally(() => this.inFlight.delete(key));
    const flight = { nudge: () => call?.repeatIfOverdue(), forms, response };
    this.inFlight.set(key, flight);
    return flight;
  }

  private call({ name, type }: Ask, lookup: Lookup, freshUntil: number): Call {
    const { checkingDisabled, policies = [], subnet } = lookup;
    const request = {
      name: name.canonical().toBytes(),
      type,
      checkingDisabled,
      freshUntil,
      proxyControl: [...policies],
      clientSubnet: subnet,
    };
    return new Call(this.iterator, request, this.retries);
  }

  /** Whatever an iterator now says, even SERVFAIL, outranks what it said before under any DO and CD. */
  private forbidStale(lookup: Lookup): void {
    for (const checkingDisabled of [false, true])
      for (const dnssecOk of [false, true])
        this.hot.peek({ ...lookup, checkingDisabled, dnssecOk })?.forbidStale();
  }

  /** A form that nobody waits for is still renewed if it is held. */
  private keep(lookup: Lookup, wanted: boolean, response: Response, lifetime: Lifetime): void {
    const now = Date.now();
    const held = this.hot.peek(lookup);
    if (!held && !wanted) return;
    // A prefetch that fails must not cost clients an answer that is still good.
    if (held && now < held.reusableUntil && response.rcode === Rcode.SERVFAIL) return;
    this.hot.store(lookup, fromResponse(response, lookup), lifetime, now);
  }
}

function lifetimeOf(
  { rcode, reusableUntil, staleUntil }: Response,
  freshUntil: number,
  now: number,
): Omit<Lifetime, 'lastChange'> {
  if (rcode === Rcode.SERVFAIL) return { reusableUntil, staleUntil: 0, prefetchFrom: Infinity };
  // If one prefetch did not extend an answer's life, as when its signature is running out, nor will another.
  const extended = reusableUntil >= freshUntil;
  const prefetchFrom = extended ? reusableUntil - (reusableUntil - now) * PREFETCH_SHARE : Infinity;
  return { reusableUntil, staleUntil, prefetchFrom };
}
