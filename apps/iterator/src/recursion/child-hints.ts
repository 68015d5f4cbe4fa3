import { RRType } from '@zonecut/wire';
import { addsServers, nameServersIn, type Delegation } from '../delegation.ts';
import { Rank, Security } from '../finding.ts';
import type { Resolution } from '../resolution.ts';
import type { Statement } from './reply.ts';

/** Where the child names other servers than the parent does, they are kept for when the parent's fail. */
export function noteChildServers(
  resolution: Resolution,
  delegation: Delegation,
  { apex, finding }: Statement,
): void {
  const servers = apex && nameServersIn(apex.ns, apex.addresses);
  if (!servers || delegation.deleg || delegation.stub || !addsServers(delegation.servers, servers)) return;
  const addresses = apex.addresses.filter(
    ({ name, type }) =>
      (type === RRType.A || type === RRType.AAAA) && servers.some((server) => server.name.equals(name)),
  );
  for (const records of [apex.ns, ...addresses]) {
    const isAuthority = records === apex.ns && finding.rank === Rank.AUTHORITATIVE_ANSWER;
    resolution.shared.memory.keepFinding(records, {
      kind: 'records',
      records,
      authority: [],
      rank: isAuthority ? Rank.AUTHORITY : Rank.ADDITIONAL,
      security: Security.UNSPECIFIED,
      expiresAt: records.expiresAt,
      staleUntil: 0,
      origin: finding.origin,
      lineage: finding.lineage,
    });
  }
}
