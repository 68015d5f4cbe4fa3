/** A client's PROXY CONTROL options (draft-homburg-dnsop-codcp §5): what they allow, and how they are answered. */

import type { cacheV1 } from '@zonecut/contracts';
import { isEncrypted, type Proof, type Protocol } from '@zonecut/upstream';
import {
  createProxyControl,
  decodeProxyControl,
  Ede,
  encodeProxyControl,
  Name,
  namesUpstream,
  ProxyPriority,
  ProxyTransport,
  WireError,
  type ProxyControl,
} from '@zonecut/wire';
import { createHash } from 'node:crypto';
import { failure, type Failure } from '../failure.ts';
import { isIPv6 } from '../upstream/health.ts';

/** Each option may name several servers to connect to. */
const MAX_OPTIONS = 8;

/** The transport numbers that speak for each protocol, the most specific first. */
const TRANSPORTS: Record<Protocol, readonly [number, ...number[]]> = {
  udp: [ProxyTransport.DO53_UDP, ProxyTransport.DO53],
  tcp: [ProxyTransport.DO53_TCP, ProxyTransport.DO53],
  tls: [ProxyTransport.DOT],
  https: [ProxyTransport.DOH],
  quic: [ProxyTransport.DOQ],
};

const ALPN: Record<Protocol, readonly string[]> = {
  udp: [],
  tcp: [],
  tls: ['dot'],
  https: ['h2', 'http/1.1'],
  quic: ['doq'],
};

/** alpn, no-default-alpn, port, ipv4hint, ipv6hint and dohpath. */
const HONOURED_KEYS: readonly number[] = [1, 2, 3, 4, 6, 7];

export const PROTOCOLS = Object.keys(TRANSPORTS) as readonly Protocol[];

export interface Policy {
  /** Any one of them may be used. */
  readonly controls: readonly ProxyControl[];
  /** The same for equal policies. */
  readonly key: string;
}

/** A connection, planned or used, as far as a policy can tell one from another. */
export interface Path {
  readonly protocol: Protocol;
  readonly port: number;
  readonly dohPath?: string | undefined;
  readonly interface?: string | undefined;
}

export function parsePolicy(options: readonly Uint8Array[]): Policy | Failure {
  if (options.length > MAX_OPTIONS) return policyFailure(`more than ${MAX_OPTIONS} PROXY CONTROL options`);
  try {
    const controls = options.map(decodeProxyControl);
    const key = createHash('sha256')
      .update(options.map((data) => data.join()).join(';'))
      .digest('base64url');
    return { controls, key };
  } catch (error) {
    if (error instanceof WireError) return policyFailure(`malformed PROXY CONTROL option: ${error.message}`);
    throw error;
  }
}

/** BADPROXYPOLICY. */
export function policyFailure(text: string): Failure {
  return failure('policy', Ede.UNABLE_TO_CONFORM_TO_POLICY, text);
}

/** §5.2. Undefined if the protocol must not be used. */
export function priorityOf(control: ProxyControl, protocol: Protocol): number | undefined {
  if (control.priorities.length === 0) return ProxyPriority.DEFAULT;
  const priority = [...TRANSPORTS[protocol], ProxyTransport.DEFAULT]
    .map((transport) => control.priorities.find((each) => each.transport === transport)?.priority)
    .find((listed) => listed !== undefined);
  return priority === ProxyPriority.FORBIDDEN ? undefined : priority;
}

/** Whether the option asks for the protocol by its number or its ALPN, and not just as one of the defaults. */
export function mentions({ priorities, params }: ProxyControl, protocol: Protocol): boolean {
  return (
    priorities.some(({ transport }) => TRANSPORTS[protocol].includes(transport)) ||
    (params.alpn?.some((id) => ALPN[protocol].includes(id)) ?? false)
  );
}

export function allowsProtocol(control: ProxyControl, protocol: Protocol): boolean {
  const { level, params } = control;
  if (level !== 'best-effort' && isEncrypted(protocol) === (level === 'unencrypted')) return false;
  if (params.alpn && !params.alpn.some((id) => ALPN[protocol].includes(id))) return false;
  if (params.mandatory?.some((key) => !HONOURED_KEYS.includes(key))) return false;
  return priorityOf(control, protocol) !== undefined;
}

/** Everything but authentication, which is known only once connected. */
export function allowsPath(control: ProxyControl, path: Path): boolean {
  const { port = path.port, dohpath = path.dohPath } = control.params;
  return (
    allowsProtocol(control, path.protocol) &&
    port === path.port &&
    (path.protocol !== 'https' || dohpath === path.dohPath) &&
    (control.interface === undefined || control.interface === path.interface)
  );
}

/** §5.1. */
export function proofsRequiredBy({ level, pkix, dane }: ProxyControl): Proof[] {
  if (level !== 'authenticated') return [];
  const named: Proof[] = [...(pkix ? (['pkix'] as const) : []), ...(dane ? (['dane'] as const) : [])];
  return named.length > 0 ? named : ['either'];
}

/**
 * Whether the policy can lead to an upstream, or a less private way, that other clients would not have been
 * given. What it fetches is then cached apart, where it can mislead nobody else.
 */
export function needsOwnView({ controls }: Policy): boolean {
  return controls.some((control) => {
    const { level, priorities, params } = control;
    if (namesUpstream(control) || level === 'unencrypted' || control.interface !== undefined) return true;
    return level !== 'authenticated' && (priorities.length > 0 || Object.keys(params).length > 0);
  });
}

/** Whether a cached entry with this tag may be served under the policy (§8.2). */
export function admits({ controls }: Policy, origin: cacheV1.Origin | undefined): boolean {
  const protocol = PROTOCOLS.find((each) => each === origin?.transport);
  if (!origin || !protocol) return false;
  const path = {
    protocol,
    port: origin.port,
    dohPath: origin.dohPath || undefined,
    interface: origin.interface,
  };
  const holds = (proof: Proof): boolean => (proof === 'either' ? origin.pkix || origin.dane : origin[proof]);
  return controls.some((control) => allowsPath(control, path) && proofsRequiredBy(control).every(holds));
}

/** One option for each connection that was used (§8.2). */
export function reportsOf(origins: readonly cacheV1.Origin[]): Uint8Array[] {
  const reports = origins.map((origin) => encodeProxyControl(describe(origin)));
  return [...new Map(reports.map((report) => [report.join(), report])).values()];
}

function describe({
  server,
  transport,
  port,
  name,
  pkix,
  dane,
  dohPath,
  interface: via,
}: cacheV1.Origin): ProxyControl {
  const protocol = PROTOCOLS.find((each) => each === transport) ?? 'udp';
  const encrypted = isEncrypted(protocol) ? 'encrypted' : 'unencrypted';
  return createProxyControl({
    level: pkix || dane ? 'authenticated' : encrypted,
    pkix,
    dane,
    priorities: [{ transport: TRANSPORTS[protocol][0], priority: 0 }],
    params: {
      port,
      ...(server !== '' && { [isIPv6(server) ? 'ipv6hint' : 'ipv4hint']: [server] }),
      ...(dohPath !== '' && { dohpath: dohPath }),
    },
    name: name.length > 0 ? Name.fromWire(name) : undefined,
    interface: via || undefined,
  });
}
