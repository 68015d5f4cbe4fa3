import type { Upstream, UpstreamsOptions } from '@zonecut/upstream';
import type { CodePoints, PaddingPolicy, ProxyControl, ProxyScope } from '@zonecut/wire';
import type { Answer } from './ask.ts';
import type { ProxyReport } from './proxy/session.ts';

export type Scope = Exclude<ProxyScope, 'undefined'>;

/** What the server's certificate must pass. */
export type Authentication = 'pkix' | 'dane' | 'both' | 'either' | 'none';

export interface StubOptions extends Pick<UpstreamsOptions, 'ca' | 'identity' | 'strictDiscovery'> {
  /** Default: a proxy on this host (draft-homburg-dnsop-codcp §9). */
  readonly server?: Upstream;
  /** Default: `pkix` for an encrypted protocol or a server with a name, and otherwise `none`. */
  readonly authentication?: Authentication;
  /** Asked for the server's addresses, SVCB and TLSA records. Default: the system's resolver. */
  readonly bootstrap?: Upstream;
  /** Default: `block-length`. */
  readonly padding?: PaddingPolicy;
  /** Each is sent as a PROXY CONTROL option, and the proxy must meet one of them. */
  readonly policies?: readonly ProxyControl[];
  /** How far a query may travel to the proxy with less protection than a policy asks for. Default: `host-local`. */
  readonly maxScope?: Scope;
  readonly codePoints?: CodePoints;
  /** For each of three attempts over UDP. The one attempt over any other protocol gets three times as long. */
  readonly timeoutMs?: number;
  /** Hears of each route that failed before another was tried. */
  readonly onFallback?: (note: string) => void;
}

export interface QueryOptions {
  /** Sets DO, which asks for signatures and proofs (RFC 3225). */
  readonly dnssec?: boolean;
  /** Sets CD, which asks for the data even if it is bogus (RFC 4035 §3.2.2). */
  readonly checkingDisabled?: boolean;
}

export interface Reply extends Answer {
  /** Present if there are policies. */
  readonly proxy?: ProxyReport;
}
