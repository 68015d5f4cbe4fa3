import type { Config } from '@zonecut/config';
import type { Validation } from '@zonecut/dnssec';
import type { Flush } from '@zonecut/revalidation';
import type { Upstreams } from '@zonecut/upstream';
import type { Name } from '@zonecut/wire';
import type { Admission } from './admission.ts';
import type { TrustAnchors } from './anchors/trust-anchors.ts';
import type { Backoff } from './backoff.ts';
import { Budget } from './budget.ts';
import type { Outbox } from './delegation-only/outbox.ts';
import type { Promises } from './delegation-only/promises.ts';
import type { Watch } from './delegation-only/watch.ts';
import type { Delegation } from './delegation.ts';
import type { Environment } from './environment.ts';
import { exportSteps, isTraced } from './explain/spans.ts';
import { Trace } from './explain/trace.ts';
import { Abandoned, type Failure } from './failure.ts';
import type { Finding, Query } from './finding.ts';
import type { Courier } from './forwarding/courier.ts';
import type { Policy } from './forwarding/policy.ts';
import type { ForwardZones } from './forwarding/zones.ts';
import type { Memory } from './memory/memory.ts';
import { followAliases, type Chain } from './recursion/aliases.ts';
import { lookup, recall } from './recursion/lookup.ts';
import type { StubZones } from './recursion/stub-zones.ts';
import type { Capabilities } from './upstream/capabilities.ts';
import type { ServerHealth } from './upstream/health.ts';
import type { Messenger } from './upstream/messenger.ts';
import { ChainOfTrust } from './validation/chain-of-trust.ts';
import type { SignatureChecker } from './validation/signature-checker.ts';

/** What the resolutions of one iterator share. A request with needs of its own gets a copy with changes. */
export interface Shared extends Environment {
  readonly config: Pick<Config, 'iterator' | 'cache' | 'codePoints'>;
  readonly hints: Delegation;
  readonly anchors: TrustAnchors;
  readonly memory: Memory;
  readonly health: ServerHealth;
  readonly messenger: Messenger;
  readonly capabilities: Capabilities;
  readonly admission: Admission;
  readonly signatures: SignatureChecker;
  readonly forwardZones: ForwardZones;
  readonly stubZones: StubZones;
  /** The keys of `iterator.delegationOnlyZones`. */
  readonly listedZones: ReadonlySet<string>;
  readonly upstreams: Upstreams;
  readonly courier: Courier;
  readonly promises: Promises;
  readonly watch: Watch;
  readonly outbox: Outbox;
  /** The client's, if it sent one. It binds every sub-query. */
  readonly policy: Policy | undefined;
  /** The look-up is for reaching a forwarder. */
  readonly isBootstrap: boolean;
  /** By question and policy. */
  readonly failedQuestions: Backoff<Failure>;
  /** Addresses that did not reply, by zone and type. */
  readonly deadAddresses: Backoff<string>;
  /** Links in the chain of trust that were found bogus, by zone. */
  readonly brokenChains: Backoff<Failure>;
  /** Zones whose servers failed and whose parent has been asked for news. */
  readonly parentChecks: Backoff<undefined>;
  /** Zones that are being asked for their own NS sets. */
  readonly childChecks: Set<string>;
  /** Takes a bug that surfaced where no client was waiting. */
  readonly onDefect: (error: unknown) => void;
}

/** Keeps what is learnt, good or bad, apart from what every other view has. */
export function inView(shared: Shared, view: string): Shared {
  return { ...shared, memory: shared.memory.inView(view), brokenChains: shared.brokenChains.partition(view) };
}

/** An operator flushes after a repair, which any remembered failure could hide. */
export function forget(shared: Shared, flush: Flush): void {
  const { memory, failedQuestions, deadAddresses, brokenChains, parentChecks } = shared;
  memory.working.flush(flush);
  for (const failures of [failedQuestions, deadAddresses, brokenChains, parentChecks]) failures.forgetAll();
}

/** Runs one resolution to its end. */
export function resolveChain(shared: Shared, query: Query, trace?: Trace): Promise<Chain | Failure> {
  const resolution = new Resolution(shared, trace);
  return resolution.run(() =>
    followAliases(query, (link) => {
      trace?.questions.push(link);
      return resolution.lookup(link);
    }),
  );
}

/**
 * One client query, with every sub-query that it needs. Sub-queries run one after another, and never wait
 * for another resolution's look-ups, so no cycle in the DNS can become a deadlock.
 */
export class Resolution {
  /** Data that was live at this instant stays usable to the end: TTL 0 serves one transaction (RFC 1035). */
  readonly startedAt: number;
  readonly budget: Budget;
  readonly isAside: boolean;
  isAdmitted = false;
  readonly chain = new ChainOfTrust(this);
  /** The zones whose servers' addresses are being looked up, each for the sake of the one before. */
  readonly locating: string[] = [];
  /** What each look-up of a server's addresses gave, by question. */
  located: Map<string, readonly string[] | Failure> | undefined;

  constructor(
    readonly shared: Shared,
    /** Absent unless somebody will read it. */
    readonly trace: Trace | undefined,
    /** Given to work that goes on beside a client's query. */
    private asideBudget?: Budget,
  ) {
    this.startedAt = shared.clock.now();
    this.isAside = asideBudget !== undefined;
    this.budget = asideBudget ?? new Budget(shared.clock, shared.signatures);
  }

  /** `work` must reject rather than throw. */
  run<T>(work: () => Promise<T>): Promise<T | Failure> {
    const end = (result: T | Failure): T | Failure => {
      this.shared.admission.release(this);
      return result;
    };
    return work().then(end, (error: unknown) => {
      this.shared.admission.release(this);
      if (error instanceof Abandoned) return error.failure;
      throw error;
    });
  }

  /**
   * Runs work that the answer does not need. All such work for one client query shares a second budget, so
   * that it is bounded too, and cannot spend what the answer needs.
   */
  aside<T>(work: (resolution: Resolution) => Promise<T>): Promise<T | Failure> {
    this.asideBudget ??= new Budget(this.shared.clock, this.shared.signatures);
    const trace = this.trace && isTraced() ? new Trace(this.shared.clock) : undefined;
    const resolution = new Resolution(this.shared, trace, this.asideBudget);
    const outcome = resolution.run(() => work(resolution));
    return trace ? outcome.finally(() => exportSteps(trace.steps(), { 'zonecut.aside': true })) : outcome;
  }

  get validation(): Validation {
    return { now: this.shared.clock.now(), algorithms: this.shared.anchors.algorithms, work: this.budget };
  }

  /** Runs something that waits for a zone's servers, if there is room. */
  admit<T>(zone: Name, work: () => Promise<T>): Promise<T | Failure> {
    // Keys and forwarders' addresses are needed to finish queries that were already admitted.
    return this.chain.isBuilding || this.shared.isBootstrap
      ? work()
      : this.shared.admission.run(this, zone, work);
  }

  /** Finds one name and type, without following aliases. This is where resolution recurses. */
  lookup(query: Query): Promise<Finding | Failure> {
    return lookup(this, query);
  }

  /** Like `lookup`, but no server is asked. */
  recall(query: Query, { allowStale = false } = {}): Promise<Finding | undefined> {
    return recall(this, query, { allowStale });
  }
}
