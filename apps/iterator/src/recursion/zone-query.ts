/** One question to one zone: its servers are tried until one gives a reply that can be believed. */

import { Ede, RRType } from '@zonecut/wire';
import { describeZone, type Delegation } from '../delegation.ts';
import { StepKind } from '../explain/trace.ts';
import { failure, type Failure } from '../failure.ts';
import { describeFinding, describeQuestion, type Finding, type Question } from '../finding.ts';
import { MAX_BOGUS_REPLIES, MAX_TRIES_PER_ADDRESS } from '../limits.ts';
import type { Resolution } from '../resolution.ts';
import { describeAttempt, followUp, simplerDialect, type Attempt, type Server } from '../upstream/attempt.ts';
import { Flights, type Arrival, type Flight } from '../upstream/flights.ts';
import type { Rejection } from '../validation/validator.ts';
import { Complaints } from './complaints.ts';
import { interpret, isFromResolver, type Reply, type Statement } from './reply.ts';
import { ServerChoice } from './server-choice.ts';

/** Validates a finding. After a rejection, another server is asked. */
export type Check = (finding: Finding) => Promise<Finding | Rejection | Failure>;

export type Outcome = Delegation | Statement | Failure;

export function askZone(
  resolution: Resolution,
  delegation: Delegation,
  question: Question,
  check?: Check,
): Promise<Outcome> {
  const { zone } = delegation;
  if (resolution.locating.has(zone.key)) {
    const text = `it is inside ${describeZone(zone)}, whose servers cannot be reached without it`;
    return Promise.resolve(failure('limit', Ede.NO_REACHABLE_AUTHORITY, text));
  }
  const ask = (): Promise<Outcome> => new ZoneQuery(resolution, delegation, question, check).run();
  // The keys are needed to finish queries that were already admitted.
  return resolution.chain.isBuilding ? ask() : resolution.shared.admission.run(resolution, zone, ask);
}

class ZoneQuery {
  private readonly complaints = new Complaints();
  private readonly flights: Flights;
  /** The last attempt at each address that has said nothing so far. */
  private readonly silent = new Map<string, Attempt>();
  /** Servers that turned out to be resolvers, and may answer if asked to recurse. */
  private readonly resolvers: Attempt[] = [];
  private readonly rejections: Failure[] = [];
  private doubtful: Statement | undefined;
  private round = 1;

  constructor(
    private readonly resolution: Resolution,
    private readonly delegation: Delegation,
    private readonly question: Question,
    private readonly check: Check | undefined,
  ) {
    this.flights = new Flights(resolution.shared.clock);
  }

  async run(): Promise<Outcome> {
    for await (const attempt of this.attempts()) {
      if (this.resolution.shared.clock.now() >= this.resolution.budget.deadline) break;
      const outcome = await (attempt === 'wait' ? this.drain() : this.send(attempt));
      if (outcome) return outcome;
    }
    const lastResort = this.doubtful && (await this.believe(this.doubtful));
    return lastResort ?? this.rejections[0] ?? this.complaints.summary(this.delegation.zone);
  }

  /** Everything worth trying, the most promising first. */
  private async *attempts(): AsyncGenerator<Attempt | 'wait'> {
    const choice = new ServerChoice(this.resolution, this.delegation, this.complaints);
    for await (const server of choice.delegated()) yield this.firstAttempt(server);
    for (this.round = 2; this.round <= MAX_TRIES_PER_ADDRESS; this.round++) {
      for (const last of [...this.silent.values()]) if (this.silent.has(last.address)) yield this.retry(last);
    }
    yield 'wait';
    for await (const server of choice.alternatives()) yield this.firstAttempt(server);
    for (const attempt of this.resolvers) yield { ...attempt, recursive: true };
    yield 'wait';
  }

  private firstAttempt(server: Server): Attempt {
    const { health, config } = this.resolution.shared;
    const known = health.of(server.address).dialect ?? (config.iterator.cookies ? 'cookie' : 'edns');
    const dialect = known === 'plain' && this.isSigned() ? 'edns' : known;
    return { ...server, transport: 'udp', dialect, recursive: false, freshCookie: false };
  }

  /** A stranger's silence may be at EDNS. A server that has answered before may be losing large replies. */
  private retry(last: Attempt): Attempt {
    if (this.resolution.shared.health.of(last.address).dialect) {
      return { ...last, transport: this.round === MAX_TRIES_PER_ADDRESS ? 'tcp' : 'udp' };
    }
    // Lost packets must not cost a signed zone its signatures.
    return { ...last, dialect: this.isSigned() ? 'edns' : simplerDialect(last.dialect) };
  }

  private isSigned(): boolean {
    const { zone, evidence } = this.delegation;
    return (
      evidence.some(({ type }) => type === RRType.DS) || this.resolution.shared.anchors.at(zone) !== undefined
    );
  }

  /** Returns when there is an outcome, the attempt has failed, or it is time to ask somebody else as well. */
  private async send(attempt: Attempt): Promise<Outcome | undefined> {
    const { budget, trace, shared } = this.resolution;
    const { address, transport } = attempt;
    budget.countQuery(this.delegation.zone, address);
    const step = trace?.begin(
      StepKind.EXCHANGE,
      `ask ${describeAttempt(attempt)} for ${describeQuestion(this.question)}`,
    );
    this.flights.add({ attempt, step }, shared.messenger.ask(attempt, this.question, this.round));
    this.complaints.about(address, transport === 'tcp' ? 'timed out on TCP' : 'timed out');
    if (transport === 'udp') this.silent.set(address, attempt);

    const patienceMs = shared.health.patienceMs(address) * (transport === 'tcp' ? 2 : 1);
    const until = Math.min(shared.clock.now() + patienceMs, budget.deadline);
    while (this.flights.has(attempt)) {
      const arrival = await this.flights.next(until);
      if (!arrival) break;
      const outcome = await this.receive(arrival);
      if (outcome) return outcome;
    }
    if (this.silent.has(address)) shared.health.keptWaiting(address, patienceMs);
    return undefined;
  }

  private async drain(): Promise<Outcome | undefined> {
    while (this.flights.anyOpen) {
      const arrival = await this.flights.next(this.resolution.budget.deadline);
      const outcome = arrival && (await this.receive(arrival));
      if (outcome || !arrival) return outcome;
    }
    return undefined;
  }

  private async receive(arrival: Arrival): Promise<Outcome | undefined> {
    const { attempt, exchange, step } = arrival;
    const { address, transport } = attempt;
    if (exchange.kind === 'reply' || exchange.reason !== 'timeout') this.silent.delete(address);
    if (exchange.kind === 'no-reply') {
      if (exchange.reason === 'local') this.complaints.aboutUs(`${address} ${exchange.text}`);
      this.complain(arrival, exchange.text);
      return undefined;
    }

    const { message, receivedAt, lacksCookie } = exchange;
    const again = followUp(attempt, message, lacksCookie);
    if (again) {
      step?.end(again.why);
      return this.send(again.attempt);
    }
    if (isFromResolver(message) && !attempt.recursive) this.resolvers.push(attempt);
    const { delegation, question } = this;
    const lifetimes = this.resolution.shared.config.cache;
    const origin = { server: address, transport };
    return this.weigh(arrival, interpret(message, { delegation, question, receivedAt, origin, lifetimes }));
  }

  private async weigh(flight: Flight, reply: Reply): Promise<Outcome | undefined> {
    const { health } = this.resolution.shared;
    const { address, dialect, recursive } = flight.attempt;
    let outcome: Outcome | undefined;
    if (reply.kind === 'useless') {
      this.complain(flight, reply.text);
    } else if (reply.kind === 'statement' && reply.doubt !== undefined) {
      this.complain(flight, reply.doubt);
      if (recursive || !this.doubtful) this.doubtful = reply;
    } else {
      health.understood(address, dialect);
      flight.step?.end(describeReply(reply));
      outcome = reply.kind === 'delegation' ? reply : await this.believe(reply);
    }
    health.setLame(address, this.delegation.zone, !outcome);
    return outcome;
  }

  private complain({ attempt, step }: Flight, text: string): void {
    step?.fail(text);
    this.complaints.about(attempt.address, text);
  }

  private async believe(statement: Statement): Promise<Outcome | undefined> {
    const checked = this.check ? await this.check(statement.finding) : statement.finding;
    if (checked.kind === 'failure') return checked;
    if (checked.kind !== 'rejection') return { ...statement, finding: checked };
    this.rejections.push(checked.failure);
    return this.rejections.length >= MAX_BOGUS_REPLIES ? this.rejections[0] : undefined;
  }
}

function describeReply(reply: Delegation | Statement): string {
  if (reply.kind === 'statement') return describeFinding(reply.finding);
  return `referral to ${reply.zone.toString()} at ${reply.servers.map(({ name }) => name.toString()).join(', ')}`;
}
