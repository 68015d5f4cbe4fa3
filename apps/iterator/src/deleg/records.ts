/**
 * What DELEG records say about a zone's servers, in both forms: SVCB (draft-dnsop-deleg-00 §2, RFC 9461) and
 * key-value (draft-ietf-deleg §5.1.2). A record that is malformed, or needs what we lack, says nothing.
 */

import type { RRset } from '@zonecut/contracts';
import { DEFAULT_PORTS, type Protocol } from '@zonecut/upstream';
import { attempt, DELEG, RRType, SVCB, type Name, type SvcParams } from '@zonecut/wire';
import { MAX_ADDRESSES_PER_SERVER, MAX_SERVERS_PER_ZONE } from '../limits.ts';
import type { Service } from '../upstream/attempt.ts';

/** The current form first: where a referral has both, it is the one used. */
export const DELEG_TYPES: readonly number[] = [RRType.DELEG, RRType.DELEG_SVCB];

const PROTOCOL_OF_ALPN = new Map<string, Protocol>([
  ['dot', 'tls'],
  ['h2', 'https'],
  ['doq', 'quic'],
]);

/** alpn, no-default-alpn, port, ipv4hint, ipv6hint and dohpath. */
const SVCB_KEYS: readonly number[] = [1, 2, 3, 4, 6, 7];

/** A zone must not aim us at mail, SSH or other well-known services (RFC 9460 §12). */
const FIRST_UNRESERVED_PORT = 1024;
const DNS_PORTS = Object.values(DEFAULT_PORTS);

/** A server, whose addresses are to be looked up if none is given. */
export interface Target {
  readonly kind: 'server';
  readonly host: Name;
  readonly addresses: readonly string[];
  /** Whether the host's name may lead to more addresses. */
  readonly isNamed: boolean;
  readonly services: readonly Service[];
  /** The lowest is tried first. */
  readonly priority: number;
}

/** More records are to be found at this name. */
export interface Indirection {
  readonly kind: 'indirection';
  readonly name: Name;
  readonly type: number;
}

export type Lead = Target | Indirection;

/** `zone` is the delegated one, also where `rrset` was reached by indirection. */
export function leadsIn(rrset: RRset, zone: Name): Lead[] {
  const isSvcb = rrset.type === RRType.DELEG_SVCB || rrset.type === RRType.SVCB;
  const leads = rrset.rdatas.flatMap(
    (rdata) => attempt(() => (isSvcb ? fromSvcb(rdata, rrset.name) : fromInfo(rdata, zone))) ?? [],
  );
  // Only in the parent's set may the two modes be mixed (§2.3.1; RFC 9460 §2.4.1).
  const aliases = leads.filter(({ kind }) => kind === 'indirection');
  return (rrset.type === RRType.SVCB && aliases.length > 0 ? aliases : leads).slice(0, MAX_SERVERS_PER_ZONE);
}

/** What revalidation compares, in place of NS names. */
export function serverIdentities(deleg: RRset): Uint8Array[] {
  return leadsIn(deleg, deleg.name).flatMap((lead) => {
    if (lead.kind === 'indirection') return lead.name.canonical().toBytes();
    return lead.isNamed
      ? lead.host.canonical().toBytes()
      : lead.addresses.map((address) => Buffer.from(address));
  });
}

function fromSvcb(rdata: Uint8Array, owner: Name): Lead[] {
  const { priority, target, params } = SVCB.decode(rdata);
  if (priority === 0) return target.isRoot ? [] : [{ kind: 'indirection', name: target, type: RRType.SVCB }];
  const services = servicesIn(params);
  if (services.length === 0 || params.mandatory?.some((key) => !SVCB_KEYS.includes(key))) return [];
  const addresses = bounded(params.ipv4hint, params.ipv6hint);
  return [
    { kind: 'server', host: target.isRoot ? owner : target, addresses, isNamed: true, services, priority },
  ];
}

/** With `alpn`, the server is reached encrypted or not at all. */
function servicesIn({ alpn, port, dohpath }: SvcParams): Service[] {
  if (port !== undefined && port < FIRST_UNRESERVED_PORT && !DNS_PORTS.includes(port)) return [];
  if (!alpn) return [{ protocol: 'udp', port }];
  return [...new Set(alpn)].flatMap((id): Service[] => {
    const protocol = PROTOCOL_OF_ALPN.get(id);
    if (!protocol || (protocol === 'https' && dohpath === undefined)) return [];
    return [
      {
        protocol,
        port: port ?? DEFAULT_PORTS[protocol],
        dohPath: protocol === 'https' ? dohpath : undefined,
      },
    ];
  });
}

function fromInfo(rdata: Uint8Array, zone: Name): Lead[] {
  const { mandatory, serverIpv4, serverIpv6, serverName, includeDelegparam, unknown } =
    DELEG.decode(rdata).info;
  if (unknown?.some(({ key }) => mandatory?.includes(key))) return [];
  const kinds = [serverIpv4 ?? serverIpv6, serverName, includeDelegparam].filter(Boolean);
  const names = serverName ?? includeDelegparam ?? [];
  if (kinds.length !== 1 || names.some((name) => name.isAtOrBelow(zone))) return [];

  const server = { kind: 'server', services: [{ protocol: 'udp' }], priority: 1 } as const;
  if (includeDelegparam) return names.map((name) => ({ kind: 'indirection', name, type: RRType.DELEGPARAM }));
  if (serverName) return names.map((host) => ({ ...server, host, addresses: [], isNamed: true }));
  return [{ ...server, host: zone, addresses: bounded(serverIpv4, serverIpv6), isNamed: false }];
}

function bounded(...families: (readonly string[] | undefined)[]): string[] {
  return families.flatMap((addresses) => addresses?.slice(0, MAX_ADDRESSES_PER_SERVER) ?? []);
}
