/**
 * Look-ups that are needed to reach a forwarder: its addresses, and its SVCB and TLSA records (RFC 8310 §8.2).
 * They may go over a connection that is not yet authenticated, so they have a cache of their own.
 */

import type { Bootstrap, Found } from '@zonecut/upstream';
import type { Name } from '@zonecut/wire';
import { Rank, Security } from '../finding.ts';
import { inView, resolveChain, type Shared } from '../resolution.ts';
import { weakestSecurity } from '../response.ts';
import type { Forwarder } from './zones.ts';

export function bootstrapFor(shared: Shared): Bootstrap {
  return async (name, type) => {
    const nothing = (at: Name, expiresAt: number): Found => ({
      name: at,
      rdatas: [],
      secure: false,
      expiresAt,
    });
    if (shared.isBootstrap) return nothing(name, 0);
    const query = { name, type, validate: true, minRank: Rank.NON_AUTHORITATIVE_ANSWER, freshUntil: 0 };
    const chain = await resolveChain(
      { ...inView(shared, 'bootstrap'), policy: undefined, isBootstrap: true },
      query,
    );
    if (chain.kind === 'failure') return nothing(name, 0);

    const { last, findings } = chain;
    const expiresAt = Math.min(...findings.map((finding) => finding.expiresAt));
    if (last.kind !== 'records' || last.records.type !== type) return nothing(name, expiresAt);
    const secure = weakestSecurity(findings) === Security.SECURE;
    return { name: last.records.name, rdatas: last.records.rdatas, secure, expiresAt };
  };
}

/** The forwarders that can be reached with no look-up of their own. With none, the root is asked. */
export function forBootstrap(forwarders: readonly Forwarder[] | undefined): Forwarder[] | undefined {
  const reachable = forwarders
    ?.filter(({ upstream }) => upstream.addresses.length > 0)
    .map(({ upstream, required }): Forwarder =>
      upstream.protocol
        ? { upstream, required: required.filter((proof) => proof === 'pkix') }
        : { upstream: { ...upstream, protocol: 'udp' }, required: [] },
    );
  return reachable?.length ? reachable : undefined;
}
