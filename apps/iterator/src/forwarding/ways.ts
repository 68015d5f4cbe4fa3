/** The ways to an answer that both the operator and the client allow, in order (draft-homburg-dnsop-codcp §8.2). */

import {
  DEFAULT_PORTS,
  isEncrypted,
  UpstreamError,
  type Demands,
  type Protocol,
  type Route,
} from '@zonecut/upstream';
import { createProxyControl, namesUpstream, type ProxyControl } from '@zonecut/wire';
import type { Complaints } from '../recursion/complaints.ts';
import type { Shared } from '../resolution.ts';
import { bootstrapFor, forBootstrap } from './bootstrap.ts';
import {
  allowsPath,
  allowsProtocol,
  mentions,
  priorityOf,
  proofsRequiredBy,
  PROTOCOLS,
  type Policy,
} from './policy.ts';
import type { Forwarder, ForwardZone } from './zones.ts';

/** Each may cost a connection, and a client can list any number. */
const MAX_WAYS = 32;

const ANYTHING = createProxyControl({});

/** The more private, the earlier. */
const Privacy = { AUTHENTICATED: 0, ENCRYPTED: 1, NONE: 2 } as const;

export interface Way {
  readonly route: Route;
  readonly demands: Demands;
}

/** Ways that are equally good, and so may be tried at once. A later tier waits until all of these have failed. */
export type Tier = readonly Way[] | 'recursion';

interface Ranked {
  readonly way: Way | 'recursion';
  readonly priority: number;
  readonly privacy: number;
}

export async function planTiers(
  shared: Shared,
  zone: ForwardZone | undefined,
  complaints: Complaints,
): Promise<Tier[]> {
  const plans = (shared.policy?.controls ?? [ANYTHING]).map(async (control): Promise<Ranked[]> => {
    const named = namesUpstream(control) ? forwardersNamedBy(control) : zone?.forwarders;
    const forwarders = shared.isBootstrap ? forBootstrap(named) : named;
    if (!forwarders) return recursionUnder(control);
    return (await Promise.all(forwarders.map((each) => waysTo(shared, each, control, complaints)))).flat();
  });
  const ranked = (await Promise.all(plans))
    .flat()
    .sort((a, b) => a.priority - b.priority || a.privacy - b.privacy);

  const tiers = new Map<string, Tier>();
  for (const { way, priority, privacy } of ranked.slice(0, MAX_WAYS)) {
    const key = way === 'recursion' ? way : `${priority} ${privacy}`;
    const tier = tiers.get(key);
    tiers.set(key, way === 'recursion' ? way : [...(typeof tier === 'object' ? tier : []), way]);
  }
  return [...tiers.values()];
}

/** Whether an authoritative server may be asked over the protocol, by whatever interface leads there. */
export function allowsDirect(policy: Policy | undefined, protocol: Protocol): boolean {
  return (
    policy?.controls.some(
      (control) => !namesUpstream(control) && allowsPath(control, { protocol, port: DEFAULT_PORTS.udp }),
    ) ?? true
  );
}

function recursionUnder(control: ProxyControl): Ranked[] {
  return (['udp', 'tcp'] as const)
    .filter((protocol) => allowsPath(control, { protocol, port: DEFAULT_PORTS.udp }))
    .map((protocol) => ({
      way: 'recursion',
      priority: priorityOf(control, protocol) ?? 0,
      privacy: Privacy.NONE,
    }));
}

/** §5.3, §5.4. DoH and DoQ are tried only if the option gives a sign that the server has them. */
function forwardersNamedBy(control: ProxyControl): Forwarder[] {
  const { ipv4hint = [], ipv6hint = [], port, dohpath: dohPath } = control.params;
  const isLikely = { udp: true, tcp: true, tls: true, https: dohPath !== undefined, quic: false };
  // Port 853 never carries cleartext, not even after a failed handshake (RFC 7858 §3.1).
  const usable = port === DEFAULT_PORTS.tls ? PROTOCOLS.filter(isEncrypted) : PROTOCOLS;
  return usable
    .filter((protocol) => isLikely[protocol] || mentions(control, protocol))
    .map((protocol) => ({
      upstream: { protocol, addresses: [...ipv4hint, ...ipv6hint], port, name: control.name, dohPath },
      required: [],
    }));
}

async function waysTo(
  shared: Shared,
  { upstream, required }: Forwarder,
  control: ProxyControl,
  complaints: Complaints,
): Promise<Ranked[]> {
  // Discovery is wasted where nothing may be encrypted.
  const protocol =
    upstream.protocol ?? (control.level === 'unencrypted' && required.length === 0 ? 'udp' : undefined);
  if (
    protocol &&
    !allowsProtocol(control, protocol) &&
    !(protocol === 'udp' && allowsProtocol(control, 'tcp'))
  )
    return [];
  let routes: Route[];
  try {
    routes = await shared.upstreams.routes(
      { ...upstream, protocol, interface: control.interface },
      bootstrapFor(shared),
    );
  } catch (error) {
    if (!(error instanceof UpstreamError)) throw error;
    complaints.about(upstream.name?.toString() ?? upstream.addresses.join(), error.message);
    return [];
  }
  const withTcp = routes.flatMap((route): Route[] =>
    route.protocol === 'udp' ? [route, { ...route, protocol: 'tcp' }] : [route],
  );
  return withTcp
    .filter((route) => allowsPath(control, route))
    .flatMap((route) => {
      const priority = priorityOf(control, route.protocol) ?? 0;
      const demands = { required: [...new Set([...required, ...proofsRequiredBy(control)])] };
      const at = (privacy: number, way: Way): Ranked => ({ way, priority, privacy });
      if (!isEncrypted(route.protocol))
        return demands.required.length > 0 ? [] : [at(Privacy.NONE, { route, demands })];
      if (demands.required.length > 0) return [at(Privacy.AUTHENTICATED, { route, demands })];
      // §5.1: an effort is made to authenticate before doing without.
      const effort = shared.policy
        ? [at(Privacy.AUTHENTICATED, { route, demands: { required: ['either'] } })]
        : [];
      return [...effort, at(Privacy.ENCRYPTED, { route, demands })];
    });
}
