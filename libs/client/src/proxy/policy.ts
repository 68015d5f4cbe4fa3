/** Whether what a proxy reports is what a policy asked for (draft-homburg-dnsop-codcp §5). */

import { type ProxyControl, ProxyPriority, ProxyTransport, namesUpstream } from '@zonecut/wire';

const { DEFAULT, DO53, DO53_UDP, DO53_TCP } = ProxyTransport;

/** The reported levels that each level accepts. */
const ACCEPTED: Readonly<Record<ProxyControl['level'], readonly ProxyControl['level'][]>> = {
  'best-effort': ['best-effort', 'unencrypted', 'encrypted', 'authenticated'],
  unencrypted: ['unencrypted'],
  encrypted: ['encrypted', 'authenticated'],
  authenticated: ['authenticated'],
};

/** Whether it rules anything out. A proxy that knows nothing of the option meets any other. */
export function isStrict(policy: ProxyControl): boolean {
  return (
    policy.level !== 'best-effort' ||
    limitsTransports(policy) ||
    Object.keys(policy.params).length > 0 ||
    namesUpstream(policy) ||
    policy.interface !== undefined
  );
}

/** By its level, its ALPN or the transports that it leaves. */
export function rulesOutCleartext(policy: ProxyControl): boolean {
  const { level, params } = policy;
  if (level === 'encrypted' || level === 'authenticated' || params.alpn) return true;
  return limitsTransports(policy) && !mayBeAllowed(policy, DO53);
}

export function meets(used: ProxyControl, policy: ProxyControl): boolean {
  const secured =
    ACCEPTED[policy.level].includes(used.level) && (used.pkix || !policy.pkix) && (used.dane || !policy.dane);
  if (used.level === 'unencrypted' && rulesOutCleartext(policy)) return false;
  return secured && usesAllowedTransport(used, policy) && usesNamedUpstream(used, policy);
}

/** Without an entry for the default list, only the transports that are listed may be used (§5.2). */
function limitsTransports({ priorities }: ProxyControl): boolean {
  if (priorities.length === 0) return false;
  return (
    priorities.some(({ priority }) => priority === ProxyPriority.FORBIDDEN) ||
    !priorities.some(({ transport }) => transport === DEFAULT)
  );
}

function usesAllowedTransport(used: ProxyControl, policy: ProxyControl): boolean {
  if (!limitsTransports(policy)) return true;
  return (
    used.priorities.length > 0 && used.priorities.every(({ transport }) => mayBeAllowed(policy, transport))
  );
}

function mayBeAllowed(policy: ProxyControl, transport: number): boolean {
  // Do53 does not say which of the two it is.
  if (transport === DO53) return [DO53_UDP, DO53_TCP].some((each) => mayBeAllowed(policy, each));
  const listed = (wanted: number): number | undefined =>
    policy.priorities.find((each) => each.transport === wanted)?.priority;
  const general = transport === DO53_UDP || transport === DO53_TCP ? listed(DO53) : undefined;
  return (
    (listed(transport) ?? general ?? listed(DEFAULT) ?? ProxyPriority.FORBIDDEN) !== ProxyPriority.FORBIDDEN
  );
}

/** The interface is left out: an index comes back as a name, and only "if known" (§8.2). */
function usesNamedUpstream(used: ProxyControl, policy: ProxyControl): boolean {
  const [wanted, reached] = [addressesIn(policy), addressesIn(used)];
  if (policy.name && !used.name?.equals(policy.name)) return false;
  // A resolver may designate another address, which proves itself with the one that was named (RFC 9462 §4.2).
  return (
    wanted.length === 0 || reached.some((address) => wanted.includes(address)) || (!policy.name && used.pkix)
  );
}

function addressesIn({ params }: ProxyControl): string[] {
  return [...(params.ipv4hint ?? []), ...(params.ipv6hint ?? [])];
}
