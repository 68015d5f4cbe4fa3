/** The zones from the root down to each name of a resolution, as it left them in memory. */

import type { iteratorV1 } from '@zonecut/contracts';
import { holderOf, type DelegationSigner } from '@zonecut/dnssec';
import { formatEndpoint } from '@zonecut/transport';
import { DS, Rcode, RRType, type Name } from '@zonecut/wire';
import { describeZone, type Delegation, type ZoneTrust } from '../delegation.ts';
import { serverIdentities } from '../deleg/records.ts';
import { Security, type Question } from '../finding.ts';
import type { Shared } from '../resolution.ts';

type Link = iteratorV1.Link;

export interface Walk {
  /** The client's question, then each alias that was followed. */
  readonly questions: readonly Question[];
  readonly startedAt: number;
  readonly result: iteratorV1.ResolveResponse;
}

export async function chainOf(shared: Shared, { questions, startedAt, result }: Walk): Promise<Link[]> {
  const links = new Map<string, Link>();
  let lastWay: Name[] = [];
  for (const { name, type } of questions) {
    lastWay = [];
    let above: Link | undefined;
    for (const zone of [...holderOf(name, type).lineage()].reverse()) {
      const link = await linkAt(shared, zone, startedAt, above);
      if (!link) continue;
      links.set(zone.key, (above = link));
      lastWay.push(zone);
    }
  }
  if (result.rcode !== Rcode.SERVFAIL) return [...links.values()];

  // A broken chain breaks at its highest broken link. Any other failure is that of the last zone reached.
  const broken = lastWay.find(({ key }) => shared.brokenChains.active(key)) ?? lastWay.at(-1);
  const isBogus = result.security === Security.BOGUS;
  const remark = result.errors[0]?.text ?? '';
  return [...links].map(([key, link]) =>
    key === broken?.key
      ? { ...link, failed: true, remark, ...(isBogus && { security: Security.BOGUS }) }
      : link,
  );
}

/** Undefined if no zone is known to begin at this name. */
async function linkAt(
  shared: Shared,
  zone: Name,
  liveAt: number,
  above: Link | undefined,
): Promise<Link | undefined> {
  const { memory, anchors, stubZones, forwardZones, brokenChains, hints } = shared;
  const here = <T extends { zone: Name }>(item: T | undefined): T | undefined =>
    item?.zone.equals(zone) ? item : undefined;
  const forwarded = forwardZones.covering({ name: zone, type: RRType.SOA });
  const learnt = here(await memory.closestDelegation(zone, liveAt)) ?? here(hints);
  const delegation = forwarded ? undefined : (here(stubZones.covering(zone)) ?? learnt);
  const trust = memory.working.trust.get(zone.key, liveAt);
  if (!delegation && !trust && !here(forwarded) && !brokenChains.active(zone.key)) return undefined;

  const ds =
    trust?.kind === 'secure' ? trust.ds : delegation?.evidence.find(({ type }) => type === RRType.DS);
  const signers = anchors.at(zone)?.signers ?? ds?.rdatas.map((rdata) => DS.decode(rdata)) ?? [];
  const keys = trust?.kind === 'secure' ? trust.keys : [];
  return {
    zone: zone.toString(),
    servers: forwarded ? [{ name: zone.toBytes(), addresses: forwarded.to }] : serversOf(delegation),
    vouchers: [...new Set(signers.map(describeKey))],
    keys: keys.map(({ tag, algorithm }) => describeKey({ keyTag: tag, algorithm })),
    failed: false,
    ...standingOf(shared, zone, trust, above),
  };
}

function serversOf(delegation: Delegation | undefined): Link['servers'] {
  if (!delegation) return [];
  const { zone, stub, deleg, servers, childServers = [] } = delegation;
  if (stub) return [{ name: zone.toBytes(), addresses: stub.map(formatEndpoint) }];
  if (deleg) return [{ name: zone.toBytes(), addresses: [`${serverIdentities(deleg).length} by DELEG`] }];
  return (childServers.length > 0 ? childServers : servers).map(({ name, addresses }) => ({
    name: name.toBytes(),
    addresses,
  }));
}

function standingOf(
  { anchors }: Shared,
  zone: Name,
  trust: ZoneTrust | undefined,
  above: Link | undefined,
): Pick<Link, 'security' | 'remark'> {
  const insecure = (remark: string): Pick<Link, 'security' | 'remark'> => ({
    security: Security.INSECURE,
    remark,
  });
  if (!anchors.covering(zone)) return insecure('No trust anchor applies here, so nothing is validated.');
  if (trust?.kind === 'secure') {
    const voucher = anchors.at(zone) ? 'a trust anchor' : "the parent's DS record";
    const promise = trust.isFlagged ? ' It has promised to do nothing but delegate.' : '';
    return { security: Security.SECURE, remark: `Its keys match ${voucher}.${promise}` };
  }
  if (trust)
    return insecure(trust.remark?.text ?? `The parent proves that ${describeZone(zone)} is not signed.`);
  if (above?.security === Security.INSECURE) return insecure('The chain of trust has ended above it.');
  return { security: Security.UNSPECIFIED, remark: 'Its keys were not checked.' };
}

function describeKey({ keyTag, algorithm }: Pick<DelegationSigner, 'keyTag' | 'algorithm'>): string {
  return `key ${keyTag}, algorithm ${algorithm}`;
}
