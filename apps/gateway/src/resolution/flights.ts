/**
 * Calls to the iterator, under the local policy, which may need several for one question. Queries with the same
 * question share them, and the response becomes a hot answer.
 */

import { type Client, InFlight } from '@zonecut/bus';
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

const BOTH = [false, true];

interface Flight {
  /** The one that it is waiting for. */
  call: Call | undefined;
  /** Whether any who wait have DO clear, and whether any have it set. Each form has a hot answer of its own. */
  wantsPlain: boolean;
  wantsDnssec: boolean;
}

interface Launched {
  readonly flight: Flight;
  readonly outcome: Promise<Response>;
}

export class Flights {
  private readonly inFlight = new InFlight<Launched>();

  constructor(
    private readonly iterator: Client<typeof iteratorV1.IteratorService>,
    private readonly hot: HotAnswers,
    private readonly policy: PolicyInForce,
    private readonly counters: Counters,
    private readonly retries: Retries | undefined,
  ) {}

  /** Rejects with a `StatusError`, or with a `WireError` if the response holds malformed records. */
  join(lookup: Lookup, freshUntil = 0): Promise<Response> {
    const key = this.keyOf(lookup);
    const existing = this.inFlight.get(key);
    if (existing) this.counters.merged++;
    existing?.flight.call?.repeatIfOverdue();
    const { flight, outcome } = existing ?? this.launch(key, lookup, freshUntil);
    if (lookup.dnssecOk) flight.wantsDnssec = true;
    else flight.wantsPlain = true;
    return outcome;
  }

  /** Resolves once the calls now in flight have ended. */
  landed(): Promise<void> {
    return this.inFlight.landed();
  }

  private keyOf(lookup: Lookup): string {
    const policy = lookup.policies?.map((data) => `${encodeHex(data)},`).join('') ?? '';
    const subnet = lookup.subnet ? `${encodeHex(lookup.subnet.address)}/${lookup.subnet.prefix}` : '';
    const form = this.policy.current.dependsOnDo(lookup) ? Number(lookup.dnssecOk) : '';
    return lookup.name.key + `${lookup.type} ${Number(lookup.checkingDisabled)}${form} ${policy} ${subnet}`;
  }

  private launch(key: string, lookup: Lookup, freshUntil: number): Launched {
    const flight = { call: undefined, wantsPlain: !lookup.dnssecOk, wantsDnssec: lookup.dnssecOk };
    return this.inFlight.add(key, { flight, outcome: this.fly(flight, lookup, freshUntil) });
  }

  private async fly(flight: Flight, lookup: Lookup, freshUntil: number): Promise<Response> {
    // A change from now on may have come after the iterator made its response.
    const lastChange = this.hot.changes.latest;
    const policy = this.policy.current;
    const steps = policy.resolve(lookup);
    let step = steps.next();
    while (!step.done) {
      flight.call = this.call(step.value, lookup, freshUntil);
      step = steps.next(await flight.call.response);
    }
    const lifetime = lifetimeOf(step.value, freshUntil, lastChange);
    this.forbidStale(lookup);
    for (const dnssecOk of policy.dependsOnDo(lookup) ? [lookup.dnssecOk] : BOTH) {
      const isWanted = dnssecOk ? flight.wantsDnssec : flight.wantsPlain;
      this.keep(inForm(lookup, lookup.checkingDisabled, dnssecOk), isWanted, step.value, lifetime);
    }
    return step.value;
  }

  private call({ name, type }: Ask, lookup: Lookup, freshUntil: number): Call {
    const { checkingDisabled, policies = [], subnet } = lookup;
    const request = {
      name: name.canonical().toBytes(),
      type,
      checkingDisabled,
      freshUntil,
      proxyControl: policies,
      clientSubnet: subnet,
    };
    return new Call(this.iterator, request, this.retries);
  }

  /** Whatever an iterator now says, even SERVFAIL, outranks what it said before under any DO and CD. */
  private forbidStale(lookup: Lookup): void {
    for (const checkingDisabled of BOTH)
      for (const dnssecOk of BOTH) this.hot.peek(inForm(lookup, checkingDisabled, dnssecOk))?.forbidStale();
  }

  /** A form that nobody waits for is still renewed if it is held. */
  private keep(lookup: Lookup, isWanted: boolean, response: Response, lifetime: Lifetime): void {
    const now = Date.now();
    const held = this.hot.peek(lookup);
    if (!held && !isWanted) return;
    // A prefetch that fails must not cost clients an answer that is still good.
    if (held && now < held.reusableUntil && response.rcode === Rcode.SERVFAIL) return;
    this.hot.store(lookup, fromResponse(response, lookup), lifetime, now);
  }
}

/** With just what decides a hot answer. */
function inForm({ name, type, policies }: Lookup, checkingDisabled: boolean, dnssecOk: boolean): Lookup {
  return { name, type, checkingDisabled, dnssecOk, policies };
}

function lifetimeOf(
  { rcode, reusableUntil, staleUntil }: Response,
  freshUntil: number,
  lastChange: number,
): Lifetime {
  if (rcode === Rcode.SERVFAIL) return { reusableUntil, staleUntil: 0, prefetchFrom: Infinity, lastChange };
  // If one prefetch did not extend an answer's life, as when its signature is running out, nor will another.
  const extended = reusableUntil >= freshUntil;
  const prefetchFrom = extended ? reusableUntil - (reusableUntil - Date.now()) * PREFETCH_SHARE : Infinity;
  return { reusableUntil, staleUntil, prefetchFrom, lastChange };
}
