/**
 * All of `zonecut/client`. This file ships as it stands, so nothing becomes public by accident. It imports only
 * the types that are generated from the .proto files, and a later release may add to it but never take away.
 */

import type {
  cacheV1,
  codecV1,
  consoleV1,
  dnsV1,
  iteratorV1,
  scannerV1,
  translogV1,
} from './generated/messages.js';

export {
  cacheV1,
  codecV1,
  consoleV1,
  dnsV1,
  iteratorV1,
  scannerV1,
  translogV1,
} from './generated/messages.js';

// The services

/**
 * Connects to the NATS of a deployment: `nats://HOST[:PORT]` or `tls://…`, or several with commas between them.
 * Tries each once, and rejects with a `StatusError` if none will do. After that it reconnects until it is closed.
 */
export function connect(url: string, options?: ConnectOptions): Promise<Connection>;

export interface ConnectOptions {
  readonly user?: string | undefined;
  readonly password?: string | undefined;
  /** Paths of PEM files. Setting any requires TLS of every server. */
  readonly tls?: { readonly ca?: string; readonly cert?: string; readonly key?: string } | undefined;
  /** What NATS's monitoring calls this connection. */
  readonly name?: string | undefined;
  /** Of the queue of changes, if `consumeChanges` is the first to need it: the deployment's `bus.replicas`. Default: 1. */
  readonly replicas?: number | undefined;
  /** For calls that set none. Default: 12,000, which outlasts the slowest resolution. */
  readonly timeoutMs?: number | undefined;
  /** Hears of what no call can report, such as a listener that threw. Default: `process.emitWarning`. */
  readonly onError?: ((error: Error) => void) | undefined;
}

export interface Connection {
  readonly iterator: Client<iteratorV1.IteratorService>;
  readonly codec: Client<codecV1.CodecService>;
  readonly scanner: Client<scannerV1.ScannerService>;
  readonly translog: Client<translogV1.TranslogService>;
  /** One shard. `iterator.inspect` tells which holds a name, and `ShardAnnounced` tells of them all. */
  cache(shard: string): Client<cacheV1.CacheService>;
  /** While this is false, calls fail at once with UNAVAILABLE, and events are missed. */
  readonly connected: boolean;
  /** Resolves once events can arrive. Each comes at most once. */
  subscribe<E extends keyof Events>(event: E, listener: (event: Events[E]) => unknown): Promise<Subscription>;
  /**
   * Takes the scanner's changes from their durable queue, one at a time. Each comes at least once, to one
   * consumer, and comes again if the handler throws or rejects.
   */
  consumeChanges(handler: (change: scannerV1.Change) => unknown): Promise<Subscription>;
  /** Ends the subscriptions, and fails the calls in flight. Safe to repeat. */
  close(): Promise<void>;
}

export interface Events {
  readonly Change: scannerV1.Change;
  readonly CutChanged: cacheV1.CutChanged;
  readonly Flushed: cacheV1.Flushed;
  readonly InstanceReport: consoleV1.InstanceReport;
  readonly ShardAnnounced: cacheV1.ShardAnnounced;
}

export interface Subscription {
  stop(): Promise<void>;
}

/** A function for each method of a service. It rejects with a `StatusError` and nothing else. */
export type Client<Service> = {
  readonly [M in keyof Service]: Service[M] extends { request: infer In; response: infer Out }
    ? (request: CallRequest<In>, options?: CallOptions) => Promise<Out>
    : never;
};

export interface CallOptions {
  /** The call fails with DEADLINE_EXCEEDED after this long. The server is told the deadline. */
  readonly timeoutMs?: number | undefined;
  /** The call fails with CANCELLED when this aborts. The server is not told. */
  readonly signal?: AbortSignal | undefined;
}

/** The fields that say what a request is about are required, and may be text. The rest have protobuf's defaults. */
export type CallRequest<Message> = {
  readonly [K in keyof Message as Extract<K, Topic>]: Message[K] | string;
} & Sparse<Omit<Message, Topic>>;

type Topic = 'name' | 'type' | 'zone' | 'domain';

type Sparse<T> = T extends Uint8Array | string | number | boolean | undefined
  ? T
  : T extends readonly (infer Item)[]
    ? readonly Sparse<Item>[]
    : { readonly [K in keyof T]?: Sparse<T[K]> | undefined };

/** gRPC's status codes. */
export const Status: {
  readonly CANCELLED: 1;
  readonly UNKNOWN: 2;
  readonly INVALID_ARGUMENT: 3;
  readonly DEADLINE_EXCEEDED: 4;
  readonly NOT_FOUND: 5;
  readonly ALREADY_EXISTS: 6;
  readonly PERMISSION_DENIED: 7;
  readonly RESOURCE_EXHAUSTED: 8;
  readonly FAILED_PRECONDITION: 9;
  readonly ABORTED: 10;
  readonly OUT_OF_RANGE: 11;
  readonly UNIMPLEMENTED: 12;
  readonly INTERNAL: 13;
  readonly UNAVAILABLE: 14;
  readonly DATA_LOSS: 15;
  readonly UNAUTHENTICATED: 16;
};
export type Status = (typeof Status)[keyof typeof Status];

export class StatusError extends Error {
  constructor(status: Status, message: string);
  readonly status: Status;
}

// DNS data as text. Malformed input throws a `TypeError` that gives the cause.

export interface DnsRecord {
  /** With its final dot. */
  readonly name: string;
  /** Such as `AAAA` or `TYPE65280`. */
  readonly type: string;
  readonly ttl: number;
  /** As in a zone file. */
  readonly data: string;
}

/** The records of these RRsets, without their signatures, and with the TTLs that they have left. */
export function recordsOf(rrsets: readonly dnsV1.RRset[]): DnsRecord[];

export function nameToText(wire: Uint8Array): string;

/** The final dot is optional, and international names become A-labels. */
export function nameToWire(text: string): Uint8Array;

/** Such as `NXDOMAIN`. */
export function rcodeName(rcode: number): string;

/** Reads the `entry` of a leaf or a proof. It does not verify the evidence. */
export function decodeLogEntry(entry: Uint8Array): translogV1.Entry;

// The stub resolver

/**
 * Asks one recursive server, over DNS, and trusts it. A method rejects with an `UpstreamError` if no reply comes,
 * and with a `PolicyError` if a policy is not met. Malformed text gives a `TypeError`.
 */
export class Stub {
  constructor(options?: StubOptions);
  /** Resolves with the reply, whatever its rcode. `type` defaults to A. */
  query(name: string, type?: string | number, options?: QueryOptions): Promise<StubReply>;
  /** Asks how the proxy would meet the policies, and reveals no name. */
  probe(): Promise<ProxyReport>;
  /** What the resolver says of itself (RFC 9606), if anything. Needs an encrypted transport. */
  resolverInfo(): Promise<ResolverInfo | undefined>;
  /** The proxy's copy of the root's anchor file and its signature (RFC 7958), for the caller to verify. */
  trustAnchor(): Promise<{ readonly xml: Uint8Array; readonly p7s: Uint8Array } | undefined>;
  close(): Promise<void>;
}

export interface StubOptions {
  /** Such as `udp://192.0.2.53` or `tls://192.0.2.53#dns.example`. Default: port 53 of this host. */
  readonly server?: string | undefined;
  /** What its certificate must pass. Default: `pkix` for an encrypted protocol or a name, else `none`. */
  readonly authentication?: 'pkix' | 'dane' | 'both' | 'either' | 'none' | undefined;
  /** Asked for the server's addresses, SVCB and TLSA records. Default: the system's resolver. */
  readonly bootstrap?: string | undefined;
  /** PEM text, added to the system's roots. */
  readonly ca?: string | undefined;
  /** PEM text, shown to a server that asks for a certificate. */
  readonly identity?: { readonly cert: string; readonly key: string } | undefined;
  /** Such as `authenticated dane doq:0`. The proxy must meet one of them on its way upstream. */
  readonly policies?: readonly string[] | undefined;
  /** How far a query may travel to the proxy with less protection than that. Default: `host-local`. */
  readonly maxScope?: Scope | undefined;
  /** For each of three attempts over UDP. Other protocols get one, three times as long. Default: 5,000. */
  readonly timeoutMs?: number | undefined;
}

export interface QueryOptions {
  /** Sets DO, which asks for signatures and proofs. */
  readonly dnssec?: boolean | undefined;
  /** Sets CD, which asks for the data even if it is bogus. */
  readonly checkingDisabled?: boolean | undefined;
  /** The query rejects with the signal's reason when this aborts. */
  readonly signal?: AbortSignal | undefined;
}

export interface StubReply {
  /** Such as `NOERROR`. */
  readonly rcode: string;
  /** The AD bit: the server's word, which is worth as much as `hop`. */
  readonly authenticData: boolean;
  readonly answer: readonly DnsRecord[];
  readonly authority: readonly DnsRecord[];
  readonly additional: readonly DnsRecord[];
  readonly errors: readonly dnsV1.ExtendedError[];
  /** The reply as it came. */
  readonly wire: Uint8Array;
  /** What carried it, and which tests the server's certificate passed. */
  readonly hop: {
    readonly protocol: 'udp' | 'tcp' | 'tls' | 'https' | 'quic';
    readonly address: string;
    readonly port: number;
    readonly pkix: boolean;
    readonly dane: boolean;
  };
  /** Present if there are policies. */
  readonly proxy?: ProxyReport | undefined;
}

export type Scope = 'host-local' | 'link-local' | 'site-local' | 'global';

export interface ProxyReport {
  /** The proxy's connections that the answer came by, in the words of a policy. */
  readonly used: readonly string[];
  /** How near the proxy sees us. */
  readonly scope: Scope;
}

export interface ResolverInfo {
  readonly qnameMinimization: boolean;
  /** The Extended DNS Errors that it may give. */
  readonly extendedErrors: readonly number[];
  readonly infoUrl?: string | undefined;
}

export class UpstreamError extends Error {
  constructor(reason: UpstreamError['reason'], message: string);
  /** `local` is this host's fault, and says nothing about the server. */
  readonly reason: 'unreachable' | 'timeout' | 'unauthenticated' | 'bad-reply' | 'local';
}

export class PolicyError extends Error {
  constructor(message: string);
  readonly name: 'PolicyError';
}

// Without this, a declaration file exports even what it does not mark.
export {};
