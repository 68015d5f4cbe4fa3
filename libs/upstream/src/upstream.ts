/** Other resolvers, as the forwarder and the stub see them. */

import type { Message, Name } from '@zonecut/wire';

export type Protocol = 'udp' | 'tcp' | 'tls' | 'https' | 'quic';

/** A resolver as somebody named it. It has a name, addresses, or both. */
export interface Upstream {
  /** Without one, its encrypted endpoints are discovered (RFC 9462). */
  readonly protocol?: Protocol;
  /** With none, the name is looked up. */
  readonly addresses: readonly string[];
  /** Default: the protocol's. */
  readonly port?: number;
  /** What its certificate must be for. With none, the certificate must be for the address. */
  readonly name?: Name;
  /** Looked up in place of `name`. */
  readonly host?: Name;
  /** A URI template (RFC 9461 §5). Default: `/dns-query{?dns}`. */
  readonly dohPath?: string;
  /** The network interface to send from, by name or index. */
  readonly interface?: string;
}

/** One way to reach an upstream. */
export interface Route {
  readonly protocol: Protocol;
  readonly address: string;
  readonly port: number;
  readonly name?: Name;
  readonly dohPath?: string;
  readonly interface?: string;
  /** Set for a route discovered from this unencrypted address. `open` then applies RFC 9462 §4.2 and §4.3. */
  readonly designatedBy?: string;
  /** Set for a route discovered from `name`. Whatever the demands, `open` then authenticates it (RFC 9462 §5). */
  readonly designatedByName?: boolean;
}

/** A test that a server's certificate must pass. `either` is PKIX or DANE. */
export type Proof = 'pkix' | 'dane' | 'either';

export interface Demands {
  /** Every one must hold. With none, encryption without authentication will do. */
  readonly required: readonly Proof[];
  /** Also try DANE where PKIX fails, though neither is required. */
  readonly tryDane?: boolean;
}

/** An open way to a server, which has met the demands. */
export interface Channel {
  /** Without its name, if that came from a designation and the certificate does not bear it out. */
  readonly route: Route;
  /** The tests that the certificate is known to pass. Both are false without encryption. */
  readonly pkix: boolean;
  readonly dane: boolean;
  /**
   * Gives the query an ID and, if encrypted, padding; and waits for a reply to that question. A truncated
   * reply is returned as it is. Rejects only with an `UpstreamError`.
   */
  exchange(query: Message, options: ExchangeOptions): Promise<Message>;
}

export interface ExchangeOptions {
  /** Connecting again included. */
  readonly timeoutMs: number;
  /** Sees the reply as it came. */
  readonly onWire?: (wire: Uint8Array) => void;
}

/** Records of one name and type, at the end of any aliases. None if there are none, or the look-up failed. */
export interface Found {
  /** The name at the end of the aliases. */
  readonly name: Name;
  readonly rdatas: readonly Uint8Array[];
  /** Whether the caller's own validation found the whole answer secure. */
  readonly secure: boolean;
  readonly expiresAt: number;
}

/** Finds what is needed to reach an upstream: its addresses, SVCB and TLSA records. Never rejects. */
export type Bootstrap = (name: Name, type: number) => Promise<Found>;

/** Keeps connections open between queries, and remembers what it has discovered. */
export interface Upstreams {
  /**
   * The ways to an upstream, best first. For a bare address, discovered routes come before UDP; a bare name
   * has only discovered ones. A route that `open` has refused is left out for the TTL of its designation.
   * Rejects with an `UpstreamError` if there is none.
   */
  routes(upstream: Upstream, bootstrap: Bootstrap): Promise<Route[]>;

  /**
   * Connects, or reuses a connection, and checks the demands before any query is sent. `bootstrap` may itself
   * open the same route with lesser demands. Rejects only with an `UpstreamError`.
   */
  open(route: Route, demands: Demands, bootstrap: Bootstrap): Promise<Channel>;

  close(): Promise<void>;
}

/** The message is a phrase about the server, such as "has a certificate that is not for dns.example.". */
export class UpstreamError extends Error {
  override readonly name = 'UpstreamError';

  constructor(
    /** `local` is our own fault, and says nothing about the server. */
    readonly reason: 'unreachable' | 'timeout' | 'unauthenticated' | 'bad-reply' | 'local',
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
