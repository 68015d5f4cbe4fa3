/** The console's HTTP API, which the page shares. Names and records are in presentation form. */

export type Range = '5m' | '1h' | '24h';
export type Security = 'secure' | 'insecure' | 'bogus' | 'unvalidated';
export type Verdict =
  'unscanned' | 'unchanged' | 'update' | 'delete' | 'inconsistent' | 'rejected' | 'pending';

type Done = Record<string, never>;

/** Each is `POST /api/<key>`, with JSON both ways. Instants are milliseconds since the Unix epoch. */
export interface Calls {
  overview(request: { range: Range }): Overview;
  explain(request: { name: string; type?: string; fresh?: boolean; checkingDisabled?: boolean }): Explanation;
  'cache/inspect'(request: { name: string }): Holdings;
  'cache/flush'(request: { name: string; subtree?: boolean }): { shards: number; removed: number };
  'scanner/children'(request: { verdict?: Exclude<Verdict, 'unscanned'>; after?: string }): Children;
  'scanner/child'(request: { domain: string }): Child;
  'scanner/history'(request: { domain: string; before?: number }): History;
  'scanner/rescan'(request: { domain: string }): Done;
  'scanner/lock'(request: { domain: string; locked: boolean }): Done;
  'scanner/approve'(request: { domain: string; proposal: string }): Done;
  'scanner/resume'(request: Done): Done;
  'log/entries'(request: { zone?: string; start?: number }): LogPage;
  'log/entry'(request: { index: number }): LogEntry;
  decode(request: { packet: string }): Packet;
}

export type RequestOf<C extends keyof Calls> = Parameters<Calls[C]>[0];
export type ResponseOf<C extends keyof Calls> = ReturnType<Calls[C]>;

export interface RecordLine {
  readonly name: string;
  readonly type: string;
  readonly ttl?: number;
  readonly data: string;
}

export interface Server {
  readonly name: string;
  readonly addresses: readonly string[];
}

export interface Overview {
  readonly from: number;
  readonly to: number;
  readonly instances: readonly Instance[];
  readonly points: readonly Point[];
  /** Over the whole range. */
  readonly total: Traffic;
  /** The most frequent first. */
  readonly failures: readonly { readonly reason: string; readonly count: number }[];
}

export interface Instance {
  readonly id: string;
  readonly host: string;
  readonly admin: string;
  readonly version: string;
  readonly services: readonly string[];
  readonly health: 'healthy' | 'degraded' | 'silent' | 'stopped';
  readonly problems: readonly string[];
  readonly uptimeSeconds: number;
  readonly memoryBytes: number;
  readonly cacheEntries: number;
  /** Cores in use. */
  readonly cpu: number;
  readonly queriesPerSecond: number;
}

/** A measure is null where there was nothing to measure. */
export interface Traffic {
  readonly queries: number;
  readonly queriesPerSecond: number;
  readonly hitRate: number | null;
  readonly medianMs: number | null;
  readonly p95Ms: number | null;
  readonly p99Ms: number | null;
}

export interface Point extends Traffic {
  readonly at: number;
  /** In the order of `Overview.failures`, for its first few. */
  readonly failuresPerSecond: readonly number[];
}

export interface Explanation {
  readonly name: string;
  readonly type: string;
  readonly rcode: string;
  readonly security: Security;
  readonly errors: readonly { readonly title: string; readonly text: string }[];
  readonly answer: readonly RecordLine[];
  readonly authority: readonly RecordLine[];
  readonly chain: readonly Link[];
  readonly steps: readonly Step[];
}

export interface Link {
  readonly zone: string;
  readonly servers: readonly Server[];
  readonly vouchers: readonly string[];
  readonly keys: readonly string[];
  readonly security: Security;
  readonly failed: boolean;
  readonly remark: string;
  /** What such a failure usually means. */
  readonly meaning?: string;
}

export interface Step {
  readonly depth: number;
  readonly kind: string;
  readonly subject: string;
  readonly outcome: string;
  readonly failed: boolean;
  readonly startedAt: number;
  readonly durationMs: number;
}

export interface Holdings {
  readonly name: string;
  readonly shard: string;
  readonly entries: readonly CacheEntry[];
  readonly delegation?: { readonly zone: string; readonly servers: readonly Server[]; readonly ttl: number };
  readonly trust?: { readonly zone: string; readonly keys: readonly string[]; readonly ttl: number };
}

export interface CacheEntry {
  readonly type: string;
  readonly kind: string;
  readonly data: readonly string[];
  readonly security: Security;
  readonly rank: string;
  readonly source: string;
  /** 0 once it has expired. */
  readonly ttl: number;
  readonly staleSeconds: number;
}

export interface Children {
  readonly parent: string;
  readonly total: number;
  readonly counts: Partial<Record<Verdict, number>>;
  readonly target: string;
  readonly paused: string;
  /** Changes that are decided and not yet made. */
  readonly waiting: number;
  readonly sourceProblem: string;
  readonly children: readonly {
    readonly domain: string;
    readonly verdict: Verdict;
    readonly reason: string;
    readonly scannedAt: number;
    readonly locked: boolean;
  }[];
  readonly more: boolean;
}

export interface Child {
  readonly domain: string;
  readonly locked: boolean;
  readonly scannedAt: number;
  readonly nextScanAt: number;
  readonly published: readonly string[];
  readonly decisions: readonly Decision[];
  readonly servers: readonly { readonly name: string; readonly address: string; readonly problem: string }[];
  readonly comparison: readonly Comparison[];
}

export interface Decision {
  readonly signal: 'CDS' | 'CSYNC';
  readonly verdict: Verdict;
  readonly reason: string;
  readonly difference: Difference;
  /** The proposal that waits for approval, if one does. */
  readonly awaiting?: string;
}

export interface Difference {
  readonly removed: readonly string[];
  readonly added: readonly string[];
}

/** What the servers said of one name and type. */
export interface Comparison {
  readonly name: string;
  readonly type: string;
  /** In the order of `Child.servers`; null where a server said nothing. */
  readonly answers: readonly (readonly string[] | null)[];
  readonly differs: boolean;
}

export interface History {
  readonly entries: readonly {
    readonly sequence: number;
    readonly at: number;
    readonly action: string;
    readonly detail: string;
    readonly difference?: Difference;
  }[];
  readonly more: boolean;
}

/** The outcome of something that the console has tried to verify. */
export interface Check {
  readonly outcome: 'verified' | 'failed' | 'unchecked';
  readonly detail: string;
}

export interface Checkpoint {
  readonly origin: string;
  readonly size: number;
  readonly root: string;
  readonly note: string;
  readonly signature: Check;
}

export interface LogLine {
  readonly index: number;
  readonly kind: string;
  readonly summary: string;
  readonly observedAt: number;
}

export interface LogPage {
  readonly checkpoint: Checkpoint;
  /** The latest first. */
  readonly entries: readonly LogLine[];
  /** The `start` of the pages on either side. */
  readonly older?: number;
  readonly newer?: number;
}

export interface LogEntry extends LogLine {
  readonly checkpoint: Checkpoint;
  readonly leafHash: string;
  readonly proof: readonly string[];
  readonly inclusion: Check;
  readonly validity: Check;
  readonly evidence?: Evidence;
  readonly context?: Evidence;
}

export interface Evidence {
  readonly records: readonly RecordLine[];
  readonly chain: readonly { readonly zone: string; readonly records: readonly RecordLine[] }[];
}

export interface Packet {
  readonly form: string;
  readonly hex: string;
  readonly id: number;
  readonly opcode: string;
  readonly rcode: string;
  readonly flags: readonly string[];
  readonly sections: readonly { readonly title: string; readonly records: readonly RecordLine[] }[];
  readonly edns: readonly string[];
  readonly text: string;
  readonly json: string;
}
