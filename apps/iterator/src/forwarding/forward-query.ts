/** One question to a tier of forwarders: each is tried until one gives a reply that can be believed. */

import { formatRoute } from '@zonecut/upstream';
import { extendedErrors, Flag, Name, printable, type Message } from '@zonecut/wire';
import { StepKind } from '../explain/trace.ts';
import type { Failure } from '../failure.ts';
import { describeFinding, describeQuestion, Rank, type Finding, type Query } from '../finding.ts';
import type { Complaints } from '../recursion/complaints.ts';
import { interpret } from '../recursion/reply.ts';
import type { Resolution } from '../resolution.ts';
import { Flights, type Arrival } from '../upstream/flights.ts';
import { validateFinding } from '../validation/validator.ts';
import { bootstrapFor } from './bootstrap.ts';
import type { Delivery, Errand } from './courier.ts';
import type { Way } from './ways.ts';

/** Most cold names take a resolver less than this. After it, the next forwarder is asked as well. */
const PATIENCE_MS = 1000;

/** Of the forwarder's own reason for a failure. */
const MAX_QUOTED_CHARACTERS = 160;

export class ForwardQuery {
  /** The servers that have given a whole reply, and so need not be asked another way. */
  readonly heardFrom = new Set<string>();
  private readonly flights: Flights<Errand, Delivery>;
  private queue: Errand[];
  private rejection: Failure | undefined;

  constructor(
    private readonly resolution: Resolution,
    private readonly zone: Name,
    private readonly query: Query,
    ways: readonly Way[],
    private readonly complaints: Complaints,
  ) {
    const { courier, clock } = resolution.shared;
    this.flights = new Flights(clock);
    const ordered = ways.toSorted((a, b) => Number(courier.isTroubled(a)) - Number(courier.isTroubled(b)));
    const over = (...protocols: string[]): Way[] =>
      ordered.filter(({ route }) => protocols.includes(route.protocol));
    // TCP is first in line only where it stands alone. Beside UDP, it is for truncation and for lost packets.
    const isFallBack = (way: Way): boolean =>
      way.route.protocol === 'tcp' && over('udp').some((udp) => serverOf(udp) === serverOf(way));
    this.queue = [
      ...ordered.filter((way) => !isFallBack(way)).map((way) => ({ ...way, round: 1 })),
      ...over('udp').map((way) => ({ ...way, round: 2 })),
      ...ordered.filter(isFallBack).map((way) => ({ ...way, round: 1 })),
    ];
  }

  /** Undefined if no reply was of any use; the complaints say why. */
  async run(): Promise<Finding | Failure | undefined> {
    const { budget, shared } = this.resolution;
    let awaited: Errand | undefined;
    let until = 0;
    while ((this.queue.length > 0 || this.flights.anyOpen) && !budget.isOutOfTime) {
      const next = awaited && this.flights.has(awaited) ? undefined : this.queue.shift();
      if (next) {
        this.send(next);
        [awaited, until] = [next, shared.clock.now() + PATIENCE_MS];
      }
      const arrival = await this.flights.next(Math.min(awaited ? until : Infinity, budget.deadline));
      const outcome = arrival && (await this.receive(arrival));
      if (outcome) return outcome;
      if (!arrival && awaited) {
        if (this.flights.has(awaited)) shared.courier.noteTrouble(awaited);
        awaited = undefined;
      }
    }
    return this.rejection;
  }

  private send(errand: Errand): void {
    const { budget, trace, shared } = this.resolution;
    const route = formatRoute(errand.route);
    budget.countQuery(this.zone, errand.route.address);
    const step = trace?.begin(StepKind.EXCHANGE, `ask ${route} for ${describeQuestion(this.query)}`);
    this.complaints.about(route, 'timed out');
    this.flights.add({ attempt: errand, step }, shared.courier.ask(errand, this.query, bootstrapFor(shared)));
  }

  private async receive({
    attempt,
    exchange,
    step,
  }: Arrival<Errand, Delivery>): Promise<Finding | Failure | undefined> {
    const { courier, hints, config } = this.resolution.shared;
    const complain = (text: string): void => {
      step?.fail(text);
      this.complaints.about(formatRoute(attempt.route), text);
    };
    if (exchange.kind === 'no-reply') {
      if (exchange.isOurFault) this.complaints.aboutUs(`${formatRoute(attempt.route)} ${exchange.text}`);
      courier.noteTrouble(attempt);
      complain(exchange.text);
      return undefined;
    }

    const { message, origin, receivedAt } = exchange;
    const server = serverOf(attempt);
    const others = this.queue.filter((errand) => serverOf(errand) !== server);
    if (message.flags & Flag.TC) {
      const overTcp = this.queue.filter(
        (errand) => serverOf(errand) === server && errand.route.protocol === 'tcp',
      );
      this.queue = [...overTcp, ...others];
      complain('truncated its reply');
      return undefined;
    }
    this.queue = others;
    this.heardFrom.add(server);

    // A resolver speaks for every zone, and its word is as final as an authority's.
    const recursed = message.flags & Flag.RA ? { ...message, flags: message.flags | Flag.AA } : message;
    const reply = interpret(recursed, {
      delegation: hints,
      question: this.query,
      receivedAt,
      origin,
      config,
    });
    if (reply.kind !== 'statement' || reply.doubt !== undefined) {
      complain(reply.kind === 'useless' ? reply.text + reasonIn(message) : 'does not resolve this name');
      return undefined;
    }
    step?.end(describeFinding(reply.finding));
    return this.believe({ ...reply.finding, rank: Rank.NON_AUTHORITATIVE_ANSWER });
  }

  private async believe(finding: Finding): Promise<Finding | Failure | undefined> {
    const checked = this.query.validate
      ? await validateFinding(this.resolution, Name.ROOT, this.query, finding)
      : finding;
    if (checked.kind !== 'rejection') return checked;
    this.rejection ??= checked.failure;
    return undefined;
  }
}

function serverOf({ route }: Way): string {
  return `${route.address} ${route.port}`;
}

function reasonIn({ edns }: Message): string {
  const text = extendedErrors(edns)[0]?.text;
  return text ? ` (${printable(text.slice(0, MAX_QUOTED_CHARACTERS))})` : '';
}
