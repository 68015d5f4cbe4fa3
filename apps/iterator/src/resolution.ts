import type { Config } from '@zonecut/config';
import type { Validation } from '@zonecut/dnssec';
import type { Admission } from './admission.ts';
import type { TrustAnchors } from './anchors/trust-anchors.ts';
import type { Backoff } from './backoff.ts';
import { Budget } from './budget.ts';
import type { Delegation } from './delegation.ts';
import type { Environment } from './environment.ts';
import type { Trace } from './explain/trace.ts';
import type { Failure } from './failure.ts';
import type { Finding, Query } from './finding.ts';
import type { Memory } from './memory/memory.ts';
import { lookup } from './recursion/lookup.ts';
import type { ServerHealth } from './upstream/health.ts';
import type { Messenger } from './upstream/messenger.ts';
import { ChainOfTrust } from './validation/chain-of-trust.ts';
import type { SignatureChecker } from './validation/signature-checker.ts';

/** What all the resolutions of one iterator share. */
export interface Shared extends Environment {
  readonly config: Pick<Config, 'iterator' | 'cache'>;
  readonly hints: Delegation;
  readonly anchors: TrustAnchors;
  readonly memory: Memory;
  readonly health: ServerHealth;
  readonly messenger: Messenger;
  readonly admission: Admission;
  readonly signatures: SignatureChecker;
  /** Addresses that did not reply, by zone and type. */
  readonly deadAddresses: Backoff<string>;
  /** Links in the chain of trust that were found bogus, by zone. */
  readonly brokenChains: Backoff<Failure>;
  /** Zones whose servers failed and whose parent has been asked for news. */
  readonly parentChecks: Backoff<undefined>;
}

/**
 * One client query, with every sub-query that it needs. Sub-queries run one after another, and never wait
 * for another resolution's look-ups, so no cycle in the DNS can become a deadlock.
 */
export class Resolution {
  /** Data that was live at this instant stays usable to the end: TTL 0 serves one transaction (RFC 1035). */
  readonly startedAt: number;
  readonly budget: Budget;
  readonly chain = new ChainOfTrust(this);
  /** The zones whose servers' addresses are being looked up. */
  readonly locating = new Set<string>();
  /** What each look-up of a server's addresses gave, by question. */
  readonly located = new Map<string, readonly string[] | Failure>();

  constructor(
    readonly shared: Shared,
    /** Absent unless somebody will read it. */
    readonly trace: Trace | undefined,
  ) {
    this.startedAt = shared.clock.now();
    this.budget = new Budget(shared.clock, shared.signatures);
  }

  get validation(): Validation {
    return { now: this.shared.clock.now(), algorithms: this.shared.anchors.algorithms, work: this.budget };
  }

  /** Finds one name and type, without following aliases. This is where resolution recurses. */
  lookup(query: Query): Promise<Finding | Failure> {
    return lookup(this, query);
  }
}
