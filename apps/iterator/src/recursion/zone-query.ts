/** One question to one zone: its servers are tried until one gives a reply that can be believed. */

import { Ede, RRType, type Name, type Subnet } from '@zonecut/wire';
import { checkReferral, needsReferralCheck } from '../deleg/referral-check.ts';
import { describeZone, type Delegation } from '../delegation.ts';
import { StepKind } from '../explain/trace.ts';
import { failure, type Failure } from '../failure.ts';
import { describeFinding, describeQuestion, type Question } from '../finding.ts';
import { allowsDirect } from '../forwarding/ways.ts';
import {
  MAX_ADDRESSES_RETRIED,
  MAX_BOGUS_REPLIES,
  MAX_TRIES_PER_ADDRESS,
  ZONE_TIMEOUT_MS,
} from '../limits.ts';
import type { Resolution } from '../resolution.ts';
import {
  describeAttempt,
  firstAttempt,
  followUp,
  lastResort,
  retryAfterSilence,
  type Attempt,
  type Manner,
  type Server,
} from '../upstream/attempt.ts';
import { tailoringOf } from '../upstream/client-subnet.ts';
import { Flights, type Arrival, type Flight } from '../upstream/flights.ts';
import type { Exchange } from '../upstream/messenger.ts';
import type { Check, Rejection } from '../validation/validator.ts';
import { Complaints } from './complaints.ts';
import { interpret, type Reply, type Statement } from './reply.ts';
import { ServerChoice } from './server-choice.ts';

/** For a first reply, with the handshakes before it. */
const ROUND_TRIPS = { udp: 1, tcp: 2, quic: 2, tls: 3, https: 3 };

export type Outcome = Delegation | Statement | Failure;

export interface AskOptions {
  readonly check?: Check | undefined;
  /** The name that is being validated, if any. Referrals on the way to it are checked too. */
  readonly validating?: Name | undefined;
  /** The client's network, for servers that want it. */
  readonly subnet?: Subnet | undefined;
  /** A minimised question gets little time, since the full one can be asked in its place. */
  readonly minimised?: boolean;
}

export function askZone(
  resolution: Resolution,
  delegation: Delegation,
  question: Question,
  options: AskOptions = {},
): Promise<Outcome> {
  const { zone } = delegation;
  if (resolution.locating.includes(zone.key)) {
    const text = `it is inside ${describeZone(zone)}, whose servers cannot be reached without it`;
    return Promise.resolve(failure('limit', Ede.NO_REACHABLE_AUTHORITY, text));
  }
  return resolution.admit(zone, () => new ZoneQuery(resolution, delegation, question, options).run());
}

class ZoneQuery {
  private readonly complaints = new Complaints('server');
  private readonly choice: ServerChoice;
  private readonly flights: Flights<Attempt, Exchange>;
  /** The last attempt at each address that has said nothing so far. */
  private readonly silent = new Map<string, Attempt>();
  /** Why, for each address at which a UDP exchange has ended without a reply. */
  private unanswered: Map<string, string> | undefined;
  private lastResorts: Map<string, Attempt> | undefined;
  private readonly rejections: Failure[] = [];
  private doubtful: Statement | undefined;
  /** Counts only waiting for this zone's servers, not looking them up or validating what they say. */
  private timeLeftMs: number;

  constructor(
    private readonly resolution: Resolution,
    private readonly delegation: Delegation,
    private readonly question: Question,
    private readonly options: AskOptions,
  ) {
    this.choice = new ServerChoice(resolution, delegation, question.type, this.complaints);
    this.flights = new Flights(resolution.shared.clock);
    this.timeLeftMs = options.minimised ? ZONE_TIMEOUT_MS.minimised : ZONE_TIMEOUT_MS.question;
  }

  /** Nearly always the first server settles it, and no others need be lined up. */
  async run(): Promise<Outcome> {
    const first = this.resolution.budget.isOutOfTime ? undefined : this.choice.first();
    return (first && (await this.send(this.opening(first)))) ?? this.tryOthers();
  }

  private async tryOthers(): Promise<Outcome> {
    const { budget, shared, startedAt } = this.resolution;
    for await (const attempt of this.attempts()) {
      if (this.timeLeftMs <= 0 || budget.isOutOfTime) break;
      const outcome = await (attempt === 'wait' ? this.receiveFor(undefined, Infinity) : this.send(attempt));
      if (outcome) return outcome;
    }
    for (const [address, reason] of this.options.minimised ? [] : (this.unanswered ?? [])) {
      if (!shared.health.hasRepliedSince(address, startedAt)) this.choice.hold(address, reason);
    }
    const doubtful =
      this.doubtful && this.believed(this.doubtful, await this.options.check?.(this.doubtful.finding));
    return doubtful ?? this.rejections[0] ?? this.complaints.summary(this.delegation.zone);
  }

  /** Everything worth trying, the most promising first. */
  private async *attempts(): AsyncGenerator<Attempt | 'wait'> {
    const { manner } = this;
    for await (const server of this.choice.delegated({ validate: this.options.validating !== undefined }))
      yield this.opening(server);
    for (let round = 2; round <= MAX_TRIES_PER_ADDRESS; round++) {
      for (const last of [...this.silent.values()].slice(0, MAX_ADDRESSES_RETRIED)) {
        if (this.silent.has(last.address)) yield retryAfterSilence(last, manner);
      }
    }
    for await (const server of this.choice.alternatives()) yield firstAttempt(server, manner);
    yield* [...(this.lastResorts?.values() ?? [])];
    yield 'wait';
  }

  private opening(server: Server): Attempt {
    const { subnet } = this.options;
    const attempt = firstAttempt(server, this.manner);
    return subnet && this.resolution.shared.capabilities.supportsClientSubnet(server)
      ? { ...attempt, subnet }
      : attempt;
  }

  private get manner(): Manner {
    const { zone, evidence, deleg } = this.delegation;
    const { health, config, anchors } = this.resolution.shared;
    const needsEdns =
      deleg !== undefined ||
      evidence.some(({ type }) => type === RRType.DS) ||
      anchors.at(zone) !== undefined;
    return { health, cookies: config.iterator.cookies, needsEdns };
  }

  /** Settles when there is an outcome, the attempt has failed, or it is time to ask somebody else as well. */
  private send(attempt: Attempt): Promise<Outcome | undefined> | undefined {
    const { budget, trace, shared } = this.resolution;
    const { address, transport } = attempt;
    if (!allowsDirect(shared.policy, transport)) {
      if (transport === 'udp' && allowsDirect(shared.policy, 'tcp'))
        return this.send({ ...attempt, transport: 'tcp' });
      this.complaints.about(address, `needs ${transport.toUpperCase()}, which the policy forbids`);
      return undefined;
    }
    budget.countQuery(this.delegation.zone, address);
    const step = trace?.begin(
      StepKind.EXCHANGE,
      `ask ${describeAttempt(attempt)} for ${describeQuestion(this.question)}`,
    );
    this.flights.add({ attempt, step }, shared.messenger.ask(attempt, this.question));
    this.complaints.about(address, transport === 'tcp' ? 'timed out on TCP' : 'timed out');
    if (transport === 'udp') this.silent.set(address, attempt);

    return this.receiveFor(attempt, shared.health.patienceMs(address) * ROUND_TRIPS[transport]);
  }

  /** Takes every reply that comes while this attempt is open, or else while any is. */
  private async receiveFor(awaited: Attempt | undefined, patienceMs: number): Promise<Outcome | undefined> {
    const { flights } = this;
    const { budget, shared } = this.resolution;
    const until = Math.min(shared.clock.now() + Math.min(patienceMs, this.timeLeftMs), budget.deadline);
    while (awaited ? flights.has(awaited) : flights.anyOpen) {
      const since = shared.clock.now();
      const arrival = await flights.next(until);
      this.timeLeftMs -= shared.clock.now() - since;
      if (!arrival) break;
      const outcome = await this.receive(arrival);
      if (outcome) return outcome;
    }
    if (awaited && flights.has(awaited) && this.silent.has(awaited.address))
      shared.health.keptWaiting(awaited.address, patienceMs);
    return undefined;
  }

  private receive(arrival: Arrival<Attempt, Exchange>): Promise<Outcome | undefined> | undefined {
    const { attempt, exchange, step } = arrival;
    const { address, transport } = attempt;
    if (exchange.kind === 'reply' || exchange.reason !== 'timeout') this.silent.delete(address);
    const longShot = lastResort(attempt, exchange);
    if (longShot) (this.lastResorts ??= new Map()).set(address, longShot);
    if (exchange.kind === 'no-reply') {
      if (exchange.reason === 'local') this.complaints.aboutUs(`${address} ${exchange.text}`);
      else if (transport === 'udp') (this.unanswered ??= new Map()).set(address, exchange.text);
      this.complain(arrival, exchange.text);
      return undefined;
    }

    const { message, receivedAt, lacksCookie, origin } = exchange;
    const again = followUp(attempt, message, lacksCookie);
    if (again) {
      step?.end(again.why);
      return this.send(again.attempt);
    }
    const { delegation, question } = this;
    const { config } = this.resolution.shared;
    const tailoring = attempt.subnet && tailoringOf(message, attempt.subnet);
    return this.weigh(
      arrival,
      interpret(message, { delegation, question, receivedAt, origin, config, tailoring }),
    );
  }

  private async weigh(flight: Flight<Attempt>, reply: Reply): Promise<Outcome | undefined> {
    const { health, capabilities, memory } = this.resolution.shared;
    const { address, dialect, recursive, protocol } = flight.attempt;
    let outcome: Outcome | undefined;
    if (reply.kind === 'useless') {
      this.complain(flight, reply.text);
    } else if (reply.kind === 'statement' && reply.doubt !== undefined) {
      this.complain(flight, reply.doubt);
      if (recursive || !this.doubtful) this.doubtful = reply;
    } else {
      if (protocol === 'udp') health.understood(address, dialect);
      flight.step?.end(describeReply(reply));
      outcome =
        reply.kind === 'delegation'
          ? await this.follow(reply, address)
          : this.believed(reply, await this.options.check?.(reply.finding));
    }
    if (outcome && outcome.kind !== 'failure') {
      capabilities.learn(this.resolution, this.delegation, flight.attempt);
      // The child's own servers have let us down, so they are not tried first again.
      if (this.choice.isFallBack(flight.attempt))
        memory.keepDelegation({ ...this.delegation, childServers: [] });
    }
    health.setLame(address, this.delegation.zone, !outcome);
    return outcome;
  }

  private complain({ attempt, step }: Flight<Attempt>, text: string): void {
    step?.fail(text);
    this.complaints.about(attempt.address, text);
  }

  private believed(
    statement: Statement,
    checked: Awaited<ReturnType<Check>> | undefined,
  ): Outcome | undefined {
    if (!checked) return statement;
    if (checked.kind === 'failure') return checked;
    if (checked.kind === 'rejection') return this.reject(checked);
    return { kind: 'statement', finding: checked, apex: statement.apex, doubt: statement.doubt };
  }

  private async follow(referral: Delegation, server: string): Promise<Outcome | undefined> {
    const { validating } = this.options;
    if (!validating || !needsReferralCheck(this.resolution, referral, validating)) return referral;
    const checked = await checkReferral(this.resolution, referral, server);
    return checked.kind === 'rejection' ? this.reject(checked) : checked;
  }

  private reject(rejection: Rejection): Failure | undefined {
    this.rejections.push(rejection.failure);
    return this.rejections.length >= MAX_BOGUS_REPLIES ? this.rejections[0] : undefined;
  }
}

function describeReply(reply: Delegation | Statement): string {
  if (reply.kind === 'statement') return describeFinding(reply.finding);
  if (reply.deleg) return `referral to ${reply.zone.toString()} by DELEG`;
  return `referral to ${reply.zone.toString()} at ${reply.servers.map(({ name }) => name.toString()).join(', ')}`;
}
